#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// How far outside K(θ) a design from a plugin or a host may lie, as a share of β: the root of the rounding error.
constexpr double admissible_slack = 1e-8;

/// An isotropic composite in each cell, with θ from a formula. Throws InputError where that is not from 0 to 1.
Design isotropic_design(const DesignSpace& space, const Formula& theta);

/// `design` with an isotropic composite of this θ in all free cells.
Design uniform_design(const DesignSpace& space, Design design, double theta);
/// `design` with the held cells of the problem's initial design.
Design with_held_cells(const DiscreteProblem& problem, Design design);
/// 0 if there are none.
double mean_of_free_cells(const DesignSpace& space, const Design& design);

/// Cells that keep one of the two materials, or a third.
struct Hold {
  Selection cells;
  double theta = 0;
  std::vector<Formula> conductivity; ///< of a third material; otherwise empty
};
/// Marks the cells in the problem's space and third materials, and gives them their material in its initial design.
void hold(const Hold& held, DiscreteProblem& problem);

/// Throws InputError if the held cells put the volume out of reach.
void require_reachable_volume(const DiscreteProblem& problem, const Origin& volume);
bool meets_volume(const DesignSpace& space, const Design& design);
/// Shifts θ evenly until the volume holds.
void move_to_volume(const DesignSpace& space, Design& design);
/// The same, but the mixtures take most of the change, so that an optimised design keeps its shape.
void scale_to_volume(const DesignSpace& space, Design& design);

} // namespace rodeo
