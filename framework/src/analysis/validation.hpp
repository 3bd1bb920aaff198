#pragma once

#include "evaluate/evaluator.hpp"

namespace rodeo {

/// The risk of a design on samples that it was not optimised on, with a 95% interval.
struct Validation {
  double risk = 0;
  double low = 0;
  double high = 0;
  std::size_t samples = 0; ///< 0 where the risk has no sampling error
};

/// Warns if the optimised risk lies outside the interval, or rests on few samples.
Validation validate(const DiscreteProblem& problem, const Evaluator& evaluator, const Design& design,
                    const Evaluation& evaluation);

/// Where each sample takes a solve: throws InputError if one that validate() will draw is meaningless, so that this
/// shows before the run. Every rank must call.
void check_fresh_samples(const DiscreteProblem& problem);

} // namespace rodeo
