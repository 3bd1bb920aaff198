#pragma once

#include "composites/faces.hpp"
#include "composites/plane_spectrum.hpp"

#include <rodeo/design_space.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {

/// The optimality conditions in one cell, as a problem that is convex in θ.
///
/// Where M is mostly negative, gradients are frozen and the cost is −A : M, as in the paper. Where it is mostly
/// positive that cost is concave in θ, so fluxes are frozen instead: A⁻¹ : N, with N = A_k M A_k.
class CellProblem {
public:
  CellProblem() = default;
  CellProblem(const Composites& k, const Tensor& conductivity, const Tensor& m);

  /// The eigenvectors that the optimal tensor shares. Finding them again is cheaper than keeping them.
  Spectrum axes(const Composites& k, const Tensor& conductivity, const Tensor& m) const;

  bool freezes_fluxes() const { return flux_; }

  struct Optimum {
    Triple eigenvalues{};
    double cost = 0;
    double slope = 0;
  };
  /// The best composite for this θ.
  Optimum at(const Composites& k, double theta) const;

  /// The θ that minimises cost + price θ. A cell that does not care keeps `current`.
  double best_theta(const Composites& k, double price, double current) const {
    if (price == 0 && roots_ == Triple{})
      return current;
    return flux_ ? best_stiff_theta(k, price) : best_soft_theta(k, price);
  }
  /// The same with a curved h(θ) added.
  double best_theta(const Composites& k, double price, const Regularizer& h) const;

private:
  double weight(std::size_t i) const { return roots_[i] * std::abs(roots_[i]); }
  double weights_from(std::size_t first) const { return (first < 2 ? weight(1) : 0) + (first < 3 ? weight(2) : 0); }

  double best_soft_theta(const Composites& k, double price) const {
    const double gap = k.beta - k.alpha;
    const double contrast = gap / k.alpha;
    double sum = 0;
    for (std::size_t rank = 1;; ++rank) {
      sum += roots_[rank - 1];
      const auto r = static_cast<double>(rank);
      const double net = price - gap * weights_from(rank);
      const double kappa =
          net > 0 ? std::clamp(sum * std::sqrt(gap * (r + contrast) / net) - r, 0.0, contrast) : contrast;
      if (rank == k.dimension || !carries_layers(roots_[rank], sum, rank, kappa, true))
        return kappa / contrast;
    }
  }
  double best_stiff_theta(const Composites& k, double price) const;

  Triple roots_{}; // signed roots of the eigenvalues of −M, descending, or of N, ascending
  bool flux_ = false;
};

// What runs for every cell in every iteration is inline.

/// a m a
inline Tensor congruence(const Tensor& a, const Tensor& m) {
  const auto row = [](const Tensor& t, std::size_t i) {
    return i == 0 ? Triple{t[0], t[2], t[4]} : (i == 1 ? Triple{t[2], t[1], t[5]} : Triple{t[4], t[5], t[3]});
  };
  const auto dot = [](const Triple& u, const Triple& v) { return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]; };
  const auto entry = [&](std::size_t i, std::size_t j) {
    return dot(row(a, i), {dot(row(m, 0), row(a, j)), dot(row(m, 1), row(a, j)), dot(row(m, 2), row(a, j))});
  };
  return {entry(0, 0), entry(1, 1), entry(0, 1), entry(2, 2), entry(0, 2), entry(1, 2)};
}

/// Eigenvalues at the level of rounding become zero, or the noise in them would choose lamination directions.
inline Triple roots_of(const Spectrum& spectrum, std::size_t dimension, double sign) {
  const double noise = 1e-13 * std::max(-spectrum.values[0], spectrum.values[dimension - 1]);
  Triple roots{};
  for (std::size_t i = 0; i < dimension; ++i)
    roots[i] = std::abs(spectrum.values[i]) <= noise ? 0 : signed_root(sign * spectrum.values[i]);
  return roots;
}

inline CellProblem::CellProblem(const Composites& k, const Tensor& conductivity, const Tensor& m)
    : flux_(trace(m) > 0) {
  if (flux_) {
    roots_ = roots_of(axes(k, conductivity, m), k.dimension, 1);
    flux_ = roots_[1] >= 0; // With two negative eigenvalues the optimum is on the soft face.
  }
  if (!flux_)
    roots_ = roots_of(axes(k, conductivity, m), k.dimension, -1);
}

inline Spectrum CellProblem::axes(const Composites& k, const Tensor& conductivity, const Tensor& m) const {
  const Tensor t = flux_ ? congruence(conductivity, m) : m;
  return k.dimension == 2 ? decompose_plane(t[0], t[1], t[2]) : decompose(t, 3);
}

inline CellProblem::Optimum CellProblem::at(const Composites& k, double theta) const {
  const double gap = k.beta - k.alpha;
  const double kappa = flux_ ? (theta - 1) * gap / k.arithmetic_mean(theta) : theta * gap / k.alpha;
  const Triple weights = lamination_weights(roots_, k.dimension, kappa, !flux_);
  Optimum optimum;
  for (std::size_t i = 0; i < k.dimension; ++i) {
    const auto [value, slope] = flux_ ? stiff_eigenvalue(k, theta, weights[i]) : soft_eigenvalue(k, theta, weights[i]);
    optimum.eigenvalues[i] = value;
    optimum.cost += weight(i) * (flux_ ? 1 / value : value);
    optimum.slope += weight(i) * (flux_ ? -slope / (value * value) : slope);
  }
  return optimum;
}

} // namespace rodeo
