#pragma once

#include "evaluate/samples/sweep.hpp"
#include "evaluate/smoothing.hpp"

// The objective where each sample takes a solve. It sees each as a problem without randomness.

namespace rodeo {

struct SampledLosses {
  std::vector<double> exact;
  std::vector<double> smoothed; ///< empty without a width
};
/// J for all of the request's samples. With `fits`, those must be the problem's own, and it gets their LinearFit.
SampledLosses sampled_losses(const DiscreteProblem& problem, const Design& design, Sweep::Request request,
                             SolverEffort& effort, std::vector<Block>* fits = nullptr, double peak_width = 0);

/// What an outcome's derivative is taken with.
struct OutcomeWeight {
  double weight;
  Smoothing smoothing;
  bool needs_theta;
};
/// Also fills in the states' adjoint loads, and the adjoints that need no solve.
ObjectiveDerivative outcome_derivative(const DiscreteProblem& problem, const Design& design,
                                       std::vector<OutcomeState>& outcome, const OutcomeWeight& weight);

/// By the mean conductivity. The request's rows are those of the problem's samples that have a weight.
Sensitivity sampled_sensitivity(const DiscreteProblem& problem, const Design& design, const Sweep::Request& request,
                                Span<const double> weights, const Smoothing& smoothing, SolverEffort& effort);

/// The rows whose weight is not 0.
std::vector<std::size_t> weighted_rows(Span<const double> weights);

} // namespace rodeo
