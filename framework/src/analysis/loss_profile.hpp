#pragma once

#include "analysis/tail_drivers.hpp"
#include "evaluate/evaluator.hpp"

namespace rodeo {

/// The law of J, as reports show it.
struct LossProfile {
  double tail = 0;
  double mean = 0;
  double var = 0;
  double cvar = 0;
  double low = 0; ///< of the histogram, which leaves out the far ends
  double high = 0;
  std::vector<double> bins;              ///< probabilities
  std::vector<double> tail_mean;         ///< E[z] over the tail
  std::vector<double> tail_weights = {}; ///< where each sample takes a solve: its probability within the tail
  std::vector<TailDriver> drivers = {};  ///< if any quantity has a name
};

/// The plugins that a profile is made with, whatever the problem's own are.
struct Profiler {
  double tail = 0;
  Loaded<RiskMeasure> cvar; ///< at that tail
  Loaded<Sampler> sampler;  ///< for where the problem's own has no samples to show, or too many

  /// A power of two, from `least` on, that puts enough samples into the tail, as far as memory allows.
  std::size_t samples_for_tail(const DiscreteProblem& problem, std::size_t least) const;
};

/// VaR and CVaR at the profiler's tail. `pi` arrives zeroed, and gets the density of that tail.
std::array<double, 2> tail_of(const Outcomes& outcomes, const Profiler& profiler, Span<double> pi);

LossProfile profile_losses(const DiscreteProblem& problem, const Evaluator& evaluator, const Design& design,
                           const Evaluation& evaluation, const Profiler& profiler);

} // namespace rodeo
