#pragma once

#include "mesh/build_mesh.hpp"
#include "scenario/scenario.hpp"

namespace rodeo {

/// Throws InputError if a run on a mesh of this size cannot fit. `modes` counts every state's, means included.
void require_memory(const Scenario& scenario, const MeshSize& size, std::size_t modes);

} // namespace rodeo
