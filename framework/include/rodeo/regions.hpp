#pragma once

#include <rodeo/mesh.hpp>
#include <rodeo/parameters.hpp>

// For plugins that act on a part of the body.

namespace rodeo {

/// Declares the optional keys `on`, for regions of the mesh, and `where`, a formula.
void declare_region(Declaration& block);

/// This rank's cells that those keys choose, ascending: all of them if neither is given. Throws InputError for an
/// unknown name, or if no rank has any. Every rank must call.
std::vector<Id> cells_of_region(const Parameters& block, const Mesh& mesh);

} // namespace rodeo
