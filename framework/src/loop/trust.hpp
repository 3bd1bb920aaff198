#pragma once

#include "loop/evaluator.hpp"

namespace rodeo {

/// The risk of a design on samples that it was not optimised on, with a 95% interval.
struct Validation {
  double risk = 0;
  double low = 0;
  double high = 0;
  std::size_t samples = 0; ///< 0 where the risk has no sampling error
};

/// Warns if the optimised risk lies outside the interval, or rests on few samples.
Validation validate(const Problem& problem, const Evaluator& evaluator, const Design& design,
                    const Evaluation& evaluation);

/// The law of J, as reports show it.
struct LossProfile {
  double tail = 0; ///< the scenario's own, or 0.1 if its risk has none
  double mean = 0;
  double var = 0;
  double cvar = 0;
  double low = 0; ///< of the histogram, which leaves out the far ends
  double high = 0;
  std::vector<double> bins;      ///< probabilities
  std::vector<double> tail_mean; ///< E[z] over the tail
};

LossProfile profile_losses(const Problem& problem, const Evaluator& evaluator, const Design& design,
                           const Evaluation& evaluation);

} // namespace rodeo
