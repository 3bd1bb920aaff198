#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// One source of randomness, and its part in the worst outcomes.
struct TailDriver {
  std::string name;                   ///< a quantity's, or `states.0.load`
  const Quantity* quantity = nullptr; ///< null for a state's own model
  /// Of a variable, a field's mean over the body, or a model's total power.
  double mean = 0;
  double deviation = 0;
  double tail_mean = 0;
  /// From 0 to 1: how much of the doubt about whether an outcome is in the tail goes once this is known.
  double share = 0;
};

/// The strongest first. `pi` is the density of the tail over the samples. Empty if no quantity has a name.
std::vector<TailDriver> find_tail_drivers(const DiscreteProblem& problem, const Samples& samples,
                                          Span<const double> pi);

} // namespace rodeo
