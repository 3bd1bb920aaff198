#pragma once

#include <rodeo/mesh.hpp>

// Mesh::tiles. They do not depend on the number of ranks.

namespace rodeo {

/// For a rank's part of a box: the cells of a box with half as many along each side.
std::vector<Id> tiles_of_box(const Mesh& mesh);
/// For a whole mesh: the cells before its last refinement, or else the cells around nodes that are no neighbours.
std::vector<Id> tiles_of_whole(const Mesh& mesh);

} // namespace rodeo
