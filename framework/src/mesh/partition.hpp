#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// This rank's part of a mesh that every rank has read, as METIS cuts it. It is left for complete_mesh.
Mesh take_part(const Mesh& whole, const std::shared_ptr<const Ranks>& ranks);

/// This rank's part of the refined mesh, numbered as refine() would number the whole. Every rank must call.
Mesh refine_part(const Mesh& coarse);

} // namespace rodeo
