#pragma once

#include "loop/evaluator.hpp"
#include "manufacture/voxels.hpp"

namespace rodeo {

/// A pure layout near a relaxed design, by a penalised continuation and then by swapping voxels.
/// `problem` has a mesh that resolves the voxels, and `theta` is the relaxed design on it.
/// Gives nothing if `should_stop` ends the search.
std::optional<VoxelGrid::Layout> search_layout(const Problem& problem, const VoxelGrid& grid, Span<const double> theta,
                                               const std::function<bool()>& should_stop);

/// Each cell gets the material of the voxel at its centre, unless it is held.
Design design_of(const Problem& problem, const VoxelGrid& grid, const VoxelGrid::Layout& layout);

} // namespace rodeo
