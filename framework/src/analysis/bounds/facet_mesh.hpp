#pragma once

#include "mesh/shared_items.hpp"

#include <optional>

namespace rodeo {

/// A mesh whose nodes are the centres of another's facets, with a cell inside each of its cells.
/// P1 on it has the matrix of Crouzeix and Raviart's element, if the conductivity is multiplied by d to the power d.
class FacetMesh {
public:
  /// Every rank must call.
  explicit FacetMesh(const Mesh& given);

  /// A cell, and its corner that is not on the facet.
  struct Side {
    std::array<Id, 3> corners; ///< ascending
    Id cell;
    Id apex;
    auto operator<=>(const Side&) const = default;
  };
  /// One of the sides of the facet with these ascending corners.
  const Side& side_at(const Id* corners) const;

  const Mesh& body;
  Mesh mesh;
  std::vector<Id> facets; ///< for each corner of each cell of the body, the facet opposite
  std::optional<SharedItems> shared;

private:
  std::vector<Id> number_across_ranks(std::size_t count);

  std::vector<Side> sides_;
};

} // namespace rodeo
