#pragma once

#include "evaluate/evaluator.hpp"

namespace rodeo {

/// On the objective, with the state equations solved exactly.
struct Bounds {
  std::optional<double> lower; ///< no layout of the two materials, however fine, does better
  std::optional<double> upper; ///< the design does no worse
};

/// What the bounds say, in a sentence; empty if there are none.
std::string describe(const Bounds& bounds);

using SolverFactory = std::function<Loaded<StateSolver>()>;

/// Warns, with the reason, of each bound that it cannot give. Every rank must call.
Bounds certify(const DiscreteProblem& problem, const Design& design, const Evaluation& evaluation,
               const SolverFactory& make_solver, const Loaded<RiskMeasure>& expectation);

} // namespace rodeo
