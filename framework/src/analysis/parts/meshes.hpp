#pragma once

#include "analysis/parts/manufacture.hpp"
#include "analysis/parts/voxels.hpp"

// The meshes on which a part is sought and solved. A box is meshed again. A file's free cells are refined.

namespace rodeo {

/// For the search among squares or cubes, whose sides a box's mesh then follows.
VoxelGrid voxels_for(const DiscreteProblem& problem, const PartRequest& request);
Mesh mesh_for_voxels(const DiscreteProblem& problem, const PartRequest& request);

/// For judging shapes.
Mesh mesh_for_shapes(const DiscreteProblem& problem, const PartRequest& request);
/// The longest edge in the mesh of the part that is reported.
double longest_edge(const DiscreteProblem& problem, const PartRequest& request);

/// About how many cells these meshes hold at once.
double cells_for_part(const DiscreteProblem& problem, const PartRequest& request);

} // namespace rodeo
