#pragma once

#include "loop/optimizer.hpp"

namespace rodeo {

/// Saves and restores a run. The file is the same for any number of ranks, and every rank must make the same calls.
class Checkpoint {
public:
  Checkpoint(const Problem& problem, std::filesystem::path path);

  void save(const RunState& state, bool durable) const;
  /// Of the evaluation, only the states come back. Throws InputError for a damaged file or a changed problem.
  RunState load() const;

private:
  const Problem& problem_;
  std::filesystem::path path_;
  std::string identity_;
};

} // namespace rodeo
