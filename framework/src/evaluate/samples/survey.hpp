#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// Where each sample takes a solve: checks the problem's samples, and gives it the equations of their mean.
/// Throws InputError for a sample that is meaningless. Every rank must call.
void survey_samples(DiscreteProblem& problem);

/// The check alone, for the coefficients of other samples.
void check_samples(const DiscreteProblem& problem, const Block& samples);

} // namespace rodeo
