#pragma once

#include "base/branchless.hpp"

#include <rodeo/composites.hpp>

// The two faces of K(θ), which sequential laminates fill. docs/method.md explains these formulas.
// On the soft face α is the matrix and β the inclusions, and on the stiff one β is the matrix.
// `side` is 1 for the soft face, and −1 for the stiff one.

namespace rodeo {

using Triple = std::array<double, 3>;

template <class Real> Real signed_root(const Real& value) {
  const Real root = simd::sqrt(simd::abs(value));
  return simd::choose(value < 0, -root, root);
}

/// Not negative if a direction with this root also carries layers, given the `rank` roots before it and their sum.
/// `kappa` has the sign of `side`. Roots descend on the soft face, and ascend on the stiff one.
template <class Real, class Rank>
Real layer_excess(const Real& root, const Real& sum, const Rank& rank, const Real& kappa, const Real& side) {
  return side * (root * (rank + kappa) - sum);
}

/// The optimal lamination weights m, on the simplex.
template <class Real>
std::array<Real, 3> lamination_weights(const std::array<Real, 3>& roots, std::size_t dimension, const Real& kappa,
                                       const Real& side) {
  Real rank = simd::all<Real>(1);
  Real sum = roots[0];
  MaskOf<Real> carries = roots[0] >= 0;
  for (std::size_t i = 1; i < dimension; ++i) {
    carries = carries && layer_excess(roots[i], sum, rank, kappa, side) >= 0;
    rank += simd::choose(carries, 1.0, 0.0);
    sum += simd::choose(carries, roots[i], 0.0);
  }
  std::array<Real, 3> weights{};
  Real total{};
  for (std::size_t i = 0; i < dimension; ++i)
    total += weights[i] = simd::choose(rank > static_cast<double>(i),
                                       simd::max(Real{}, layer_excess(roots[i], sum, rank, kappa, side)), 0.0);
  const MaskOf<Real> are_even = total <= 0;
  for (std::size_t i = 0; i < dimension; ++i)
    weights[i] =
        simd::choose(are_even && rank > static_cast<double>(i), 1.0, weights[i]) / simd::choose(are_even, rank, total);
  return weights;
}

template <class Real> struct Eigenvalue {
  Real value;
  Real slope; ///< with respect to θ, at fixed weight
};

template <class Real>
Eigenvalue<Real> face_eigenvalue(const Composites& k, const Real& theta, const Real& weight, const Real& side) {
  const double gap = k.beta - k.alpha;
  // Written from α upwards: β − θ / (...) would cancel at high contrast.
  const Real along = simd::choose(side > 0, k.alpha, k.alpha + (1 - weight) * gap);
  const Real share = 1 / (along + theta * weight * gap);
  return {simd::choose(theta <= 0, k.beta, k.alpha + (1 - theta) * gap * along * share),
          -gap * along * (along + weight * gap) * share * share};
}

} // namespace rodeo
