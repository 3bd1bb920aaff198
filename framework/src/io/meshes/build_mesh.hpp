#pragma once

#include "evaluate/memory.hpp"

#include <rodeo/mesh.hpp>
#include <rodeo/parameters.hpp>

namespace rodeo {

/// This rank's part of the scenario's mesh. `approve` sees the size before the memory is taken, and may throw.
Mesh build_mesh(const Parameters& block, const std::shared_ptr<const Ranks>& ranks,
                const std::function<void(const MeshSize&)>& approve);

} // namespace rodeo
