#pragma once

#include <rodeo/law.hpp>
#include <rodeo/parameters.hpp>

namespace rodeo {

/// The law of all states' loads together.
struct JointLaw {
  Law law;
  /// For each state, the place in z of each of its modes; the first is 0.
  std::vector<std::vector<std::size_t>> coefficients;

  bool is_finite() const;
};

/// `states` are the scenario's blocks, which say who shares a `random_vector`.
JointLaw join_laws(const std::vector<const Law*>& laws, const std::vector<Parameters>& states);

/// The mean and covariance of z.
struct LawMoments {
  Block mean; ///< one column
  Block covariance;
};
LawMoments moments_of(const Law& law);

/// How many equal weights would be as concentrated as these; infinite if all are zero.
double effective_count(Span<const double> weights);

/// zᵀ form z for each sample.
std::vector<double> quadratic_losses(const Block& form, const Block& z);
/// Σ weight z zᵀ over the samples.
Block weighted_moments(const Block& z, Span<const double> weights);

} // namespace rodeo
