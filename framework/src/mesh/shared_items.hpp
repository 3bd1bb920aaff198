#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// 1 at each node that another rank has too. Every rank must call.
std::vector<std::uint8_t> shared_nodes(const Mesh& mesh);

/// The tiles, edges or facets that lie on more than one rank. Every rank must make the same calls.
class SharedItems {
public:
  struct Candidate {
    std::array<Id, 3> key; ///< what all ranks call it
    std::size_t local;
  };
  SharedItems(const Ranks& ranks, const std::vector<Candidate>& candidates);
  static SharedItems of_nodes(const Mesh& mesh);

  /// Replaces each shared item's `width` values with their sums over the ranks.
  void sum(double* values, std::size_t width) const;

  struct Shared {
    std::size_t local;
    std::size_t place; ///< among those of all ranks
  };
  const std::vector<Shared>& own() const { return own_; }
  std::size_t count() const { return count_; }

private:
  const Ranks& ranks_;
  std::vector<Shared> own_;
  std::size_t count_ = 0;
};

} // namespace rodeo
