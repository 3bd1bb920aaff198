#pragma once

#include "composites/optimality.hpp"
#include "evaluate/evaluator.hpp"

namespace rodeo {

/// Where to go from a design.
struct Direction {
  Sensitivity sensitivity;
  LocalOptimum optimum;
  double slack = 0; ///< how far below the risk the linearisation starts, if it blends other designs' subgradients
  bool is_like_energy = true;

  /// What is left to gain, by the local model.
  double predicted_decrease() const { return optimum.expected_decrease + slack; }
};

/// Whether the risk is convex and rests on so few outcomes that its kinks can block a descent.
bool may_have_kinks(const DiscreteProblem& problem, const Evaluator& evaluator, const Evaluation& evaluation);

/// At a kink, a step that helps the worst outcomes makes others the worst. This blends in the subgradients of such
/// steps, as a bundle method does, until the direction helps them all. Returns whether it changed the direction.
/// `evaluate` solves a trial design.
bool blend_subgradients(const DiscreteProblem& problem, Evaluator& evaluator, const Design& design,
                        const Evaluation& current, const std::function<Evaluation(const Design&)>& evaluate,
                        Direction& direction);

} // namespace rodeo
