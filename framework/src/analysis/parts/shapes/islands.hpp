#pragma once

#include "analysis/parts/shapes/shape.hpp"

// An island is a piece of β that reaches none of its room's anchors. Both functions return whether there was any.

namespace rodeo {

/// Joins each to the rest by a bar of this width, from its end that is nearest to a sink. Small ones are cleared.
bool link_islands(Shape& shape, double width);
bool clear_islands(Shape& shape);

} // namespace rodeo
