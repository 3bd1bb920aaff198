#pragma once

#include <rodeo/mesh.hpp>
#include <rodeo/parameters.hpp>

namespace rodeo {

/// Counts in floating point, because a user can ask for more than any integer holds.
struct MeshSize {
  std::size_t dimension;
  double nodes;
  double cells;
};

/// This rank's part of the scenario's mesh. `approve` sees the size before the memory is taken, and may throw.
Mesh build_mesh(const Parameters& block, const std::shared_ptr<const Ranks>& ranks,
                const std::function<void(const MeshSize&)>& approve);

} // namespace rodeo
