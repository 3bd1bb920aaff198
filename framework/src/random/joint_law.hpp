#pragma once

#include "random/copula.hpp"

#include <rodeo/law.hpp>

#include <optional>

namespace rodeo {

/// The law of all states' loads and all named quantities together.
struct JointLaw {
  Law law;
  /// For each state, the place in z of each of its modes; the first is 0.
  std::vector<std::vector<std::size_t>> coefficients;
  /// What turns some independent factors of `law` into correlated variables once they are drawn, and their places.
  std::optional<Copula> copula;
  std::vector<std::size_t> correlated;

  /// Infinite unless every factor is a table.
  double outcome_count() const;
  /// The mean of a state's coefficients, as one column.
  Block mean_of_state(std::size_t state) const;
};

/// States that give the same name share their random coefficients.
struct VectorName {
  std::string text;
  Origin origin;
  bool is_implied = false; ///< by a table that several read, and not given by the user
};
struct StateLaw {
  const Law& law;
  std::optional<VectorName> name;
};
JointLaw join_laws(const std::vector<StateLaw>& laws);

/// The mean of z, as one column.
Block mean_of(const Law& law);

/// The mean and covariance of z.
struct LawMoments {
  Block mean; ///< one column
  Block covariance;
};
LawMoments moments_of(const JointLaw& joint);

/// Whether they are positive, with sum 1.
bool is_distribution(Span<const double> probabilities);

/// How many equal weights would be as concentrated as these; infinite if all are zero.
double effective_count(Span<const double> weights);

/// zᵀ form z for each sample.
std::vector<double> quadratic_losses(const Block& form, const Block& z);
/// Σ weight z zᵀ over the samples.
Block weighted_moments(const Block& z, Span<const double> weights);

} // namespace rodeo
