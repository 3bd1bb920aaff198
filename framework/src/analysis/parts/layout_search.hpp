#pragma once

#include "analysis/parts/voxels.hpp"
#include "evaluate/evaluator.hpp"

namespace rodeo {

/// A pure layout near a relaxed design, by a penalised continuation and then by swapping voxels.
/// `problem` has a mesh that resolves the voxels, and `theta` is the relaxed design on it.
/// Throws Interruption if the run is stopped meanwhile.
VoxelGrid::Layout search_layout(const DiscreteProblem& problem, const VoxelGrid& grid, Span<const double> theta);

} // namespace rodeo
