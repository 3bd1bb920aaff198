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

} // namespace rodeo
