#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// This rank's part of a mesh that every rank has read, as METIS cuts it. It is left for complete_mesh.
Mesh take_part(const Mesh& whole, const std::shared_ptr<const Ranks>& ranks);

} // namespace rodeo
