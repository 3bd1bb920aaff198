#pragma once

#include "mesh/build_mesh.hpp"

namespace rodeo {

/// Throws InputError if a run on a mesh of this size cannot fit. `modes` counts every state's, means included.
void require_memory(const Parameters& key, const MeshSize& size, std::size_t modes, const std::string& remedy);

} // namespace rodeo
