#pragma once

#include "mesh/groups.hpp"

#include <rodeo/design_space.hpp>

namespace rodeo {

/// How far outside K(θ) a design from a plugin or a host may lie, as a share of β: the root of the rounding error.
constexpr double admissible_slack = 1e-8;

/// An isotropic composite in each cell, with θ from a formula. Throws InputError where that is not from 0 to 1.
Design isotropic_design(const DesignSpace& space, const Formula& theta);

/// Cells that keep one material: regions of the mesh, or else those at whose centre `where` is not 0.
struct Hold {
  std::vector<Label> regions;
  Formula where;
  double theta = 0;
  Origin origin;
};
/// Marks the cells in `space`, and gives them their material in `design`.
void hold(const Hold& cells, DesignSpace& space, Design& design);

/// Throws InputError if the held cells of `design` put the volume out of reach.
void require_reachable_volume(const DesignSpace& space, const Design& design, const Origin& volume);
bool meets_volume(const DesignSpace& space, const Design& design);
/// Shifts θ evenly until the volume holds.
void move_to_volume(const DesignSpace& space, Design& design);

} // namespace rodeo
