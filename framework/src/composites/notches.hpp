#pragma once

#include <rodeo/design_space.hpp>

namespace rodeo {

/// Mesh::tiles, with each cell in a notch of the held cells moved to a tile that it shares a side with.
///
/// All corners of such a cell are on held cells, so the states hardly see its material. Left alone, it would become an
/// insulator, and heat would enter the held cells through single nodes. Every rank must call.
std::vector<Id> tiles_with_notches_joined(const DesignSpace& space);

} // namespace rodeo
