#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// For each cell on a wall that no heat crosses in some state, the sum of n nᵀ over the wall's normals there; otherwise
/// 0. Heat that layers lead into such a wall slips along it on a mesh, but not in a part. Empty where the contrast is
/// too low for that to matter. Every rank must call.
TensorField insulated_walls(const DiscreteProblem& problem, const Lumping& lumping);

} // namespace rodeo
