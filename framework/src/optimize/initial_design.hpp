#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// How far outside K(θ) a design from a plugin or a host may lie, as a share of β: the root of the rounding error.
constexpr double admissible_slack = 1e-8;

/// θ in each cell, from a formula. Throws InputError where that is not from 0 to 1.
std::vector<double> given_theta(const Mesh& mesh, const Formula& field);

/// This θ in all free cells.
std::vector<double> uniform_theta(const DiscreteProblem& problem, double theta);
/// The same, as an isotropic composite.
Design uniform_design(const DiscreteProblem& problem, double theta);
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
bool meets_volume(const DesignSpace& space, Span<const double> theta);
/// Shifts θ evenly until the volume holds.
void shift_to_volume(const DesignSpace& space, Span<double> given);
/// The same, and the tensors follow.
void move_to_volume(const DesignSpace& space, Design& design);
/// The same, but the mixtures take most of the change, so that an optimised design keeps its shape.
void scale_to_volume(const DesignSpace& space, Design& design);

} // namespace rodeo
