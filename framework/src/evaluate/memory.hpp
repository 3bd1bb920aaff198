#pragma once

#include "base/origin.hpp"

namespace rodeo {

/// Counts in floating point, because a user can ask for more than any integer holds.
struct MeshSize {
  std::size_t dimension;
  double nodes;
  double cells;
  double cells_on_each_rank = 0; ///< those of a file, which each rank reads before the mesh is cut
};

/// Throws InputError if a run on a mesh of this size cannot fit. `modes` counts every state's, means included.
void require_memory(const Origin& key, const MeshSize& size, std::size_t modes, std::size_t ranks,
                    const std::string& remedy);

} // namespace rodeo
