#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// This rank's part of a box. Each square is cut into two triangles, and each cube into six tetrahedra, along
/// the diagonal from its lowest corner to its highest.
Mesh make_box(const Box& box, const std::shared_ptr<const Ranks>& ranks = std::make_shared<Ranks>());

} // namespace rodeo
