#pragma once

#include <rodeo/composites.hpp>

#include <algorithm>
#include <cmath>

// The two faces of K(θ), which sequential laminates fill. docs/method.md derives these formulas.

namespace rodeo {

using Triple = std::array<double, 3>;

inline double signed_root(double value) { return std::copysign(std::sqrt(std::abs(value)), value); }

/// Whether direction `rank` also carries layers, given the sum of the roots before it.
/// `kappa` is positive on the soft face, where roots descend, and negative on the stiff one, where they ascend.
inline bool carries_layers(double root, double sum, std::size_t rank, double kappa, bool soft) {
  const double excess = root * (static_cast<double>(rank) + kappa) - sum;
  return soft ? excess >= 0 : excess <= 0;
}

/// The optimal lamination weights m, on the simplex.
inline Triple lamination_weights(const Triple& roots, std::size_t dimension, double kappa, bool soft) {
  std::size_t rank = 1;
  double sum = roots[0];
  while (rank < dimension && roots[0] >= 0 && carries_layers(roots[rank], sum, rank, kappa, soft))
    sum += roots[rank++];
  if (rank == 1)
    return {1, 0, 0};
  Triple weights{};
  double total = 0;
  for (std::size_t i = 0; i < rank; ++i) {
    const double excess = roots[i] * (static_cast<double>(rank) + kappa) - sum;
    total += weights[i] = std::max(0.0, soft ? excess : -excess);
  }
  for (std::size_t i = 0; i < rank; ++i)
    weights[i] = total > 0 ? weights[i] / total : 1 / static_cast<double>(rank);
  return weights;
}

struct Eigenvalue {
  double value;
  double slope; ///< with respect to θ, at fixed weight
};

/// α is the matrix and β the inclusions.
inline Eigenvalue soft_eigenvalue(const Composites& k, double theta, double weight) {
  const double gap = k.beta - k.alpha;
  const double share = 1 / (k.alpha + theta * weight * gap);
  const double value = theta == 0 ? k.beta : k.alpha + (1 - theta) * gap * k.alpha * share;
  return {value, -gap * k.alpha * (k.alpha + weight * gap) * share * share};
}

/// β is the matrix and α the inclusions.
inline Eigenvalue stiff_eigenvalue(const Composites& k, double theta, double weight) {
  const double gap = k.beta - k.alpha;
  // Written from α upwards: β − θ / (...) would cancel at high contrast.
  const double along = k.alpha + (1 - weight) * gap;
  const double share = 1 / (along + theta * weight * gap);
  const double value = theta == 0 ? k.beta : k.alpha + (1 - theta) * gap * along * share;
  return {value, -gap * k.beta * along * share * share};
}

} // namespace rodeo
