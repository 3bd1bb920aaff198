#pragma once

#include "scenario/scenario.hpp"

#include <rodeo/design_space.hpp>

namespace rodeo {

/// Reads `initial` and `hold`, and marks the held cells in `space`.
Design initial_design(const Scenario& scenario, DesignSpace& space);

bool meets_volume(const DesignSpace& space, const Design& design);
/// Shifts θ evenly until the volume holds.
void move_to_volume(const DesignSpace& space, Design& design);

} // namespace rodeo
