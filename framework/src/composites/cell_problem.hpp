#pragma once

#include "composites/faces.hpp"
#include "composites/spectrum.hpp"

#include <rodeo/design_space.hpp>

namespace rodeo {

/// The optimality conditions in one cell, as a problem that is convex in θ. With Quad for Real, in four cells.
///
/// Where M is mostly negative, gradients are frozen and the cost is −A : M, as in the paper. Where it is mostly
/// positive that cost is concave in θ, so fluxes are frozen instead: A⁻¹ : Q, with Q = A_k M A_k.
template <class Real> class CellProblem {
public:
  using Mask = MaskOf<Real>;
  using Symmetric = tensors::Symmetric<Real>;
  using Three = tensors::Vector<Real>;

  CellProblem() = default;
  CellProblem(const Three& roots, const Mask& freezes_fluxes) : roots_(roots), flux_(freezes_fluxes) {}
  CellProblem(const Composites& k, const Symmetric& conductivity, const Symmetric& m) : flux_(m[0] + m[1] + m[3] > 0) {
    for (;;) {
      take_roots(axes(k, conductivity, m).values, k.dimension);
      const Mask is_soft = flux_ && roots_[1] < 0; // With two negative eigenvalues the optimum is on the soft face.
      if (!simd::any(is_soft))
        return;
      flux_ = flux_ && !is_soft;
    }
  }

  /// The eigenvectors that the optimal tensor shares. Finding them again is cheaper than keeping them.
  tensors::Axes<Real> axes(const Composites& k, const Symmetric& conductivity, const Symmetric& m) const {
    return tensors::axes_of(
        simd::any(flux_) ? simd::choose_all(flux_, tensors::congruence(conductivity, m, k.dimension), m) : m,
        k.dimension);
  }

  const Three& roots() const { return roots_; }
  const Mask& freezes_fluxes() const { return flux_; }
  CellProblem<double> in_lane(std::size_t lane) const {
    return {{roots_[0][lane], roots_[1][lane], roots_[2][lane]}, flux_[lane] != 0};
  }

  struct Optimum {
    Three eigenvalues{};
    Real cost{};
    Real slope{};
  };
  /// The best composite for this θ.
  Optimum at(const Composites& k, const Real& theta) const {
    const Real kappa = simd::choose(flux_, theta - 1, theta) * (k.beta - k.alpha) /
                       simd::choose(flux_, theta * k.alpha + (1 - theta) * k.beta, k.alpha);
    const Three weights = lamination_weights(roots_, k.dimension, kappa, side());
    Optimum optimum;
    for (std::size_t i = 0; i < k.dimension; ++i) {
      const auto [value, slope] = face_eigenvalue(k, theta, weights[i], side());
      const Real inverse = simd::any(flux_) ? 1 / value : value;
      optimum.eigenvalues[i] = value;
      optimum.cost += weight(i) * simd::choose(flux_, inverse, value);
      optimum.slope += weight(i) * simd::choose(flux_, -slope * inverse * inverse, slope);
    }
    return optimum;
  }

  /// The θ that minimises cost + price θ. A cell that does not care keeps `current`.
  Real best_theta(const Composites& k, const Real& price, const Real& current) const {
    const Real soft = simd::any(!flux_) ? best_soft_theta(k, price) : Real{};
    const Real best = simd::any(flux_) ? simd::choose(flux_, best_stiff_theta(k, price), soft) : soft;
    const Real stake = simd::abs(price) + simd::abs(roots_[0]) + simd::abs(roots_[1]) + simd::abs(roots_[2]);
    return simd::choose(stake <= 0, current, best);
  }

private:
  Real side() const { return simd::choose(flux_, -1.0, 1.0); }
  Real weight(std::size_t i) const { return roots_[i] * simd::abs(roots_[i]); }
  Real weights_from(std::size_t first) const {
    return (first < 2 ? weight(1) : Real{}) + (first < 3 ? weight(2) : Real{});
  }

  /// Eigenvalues at the level of rounding become zero, or the noise in them would choose lamination directions.
  void take_roots(const Three& values, std::size_t dimension) {
    const Real noise = 1e-13 * simd::max(-values[0], values[dimension - 1]);
    for (std::size_t i = 0; i < dimension; ++i)
      roots_[i] = simd::choose(simd::abs(values[i]) <= noise, 0.0, signed_root(-side() * values[i]));
  }

  Real best_soft_theta(const Composites& k, const Real& price) const {
    const double gap = k.beta - k.alpha;
    const double contrast = gap / k.alpha;
    Real sum{};
    Real kappa{};
    Mask is_open = !flux_;
    for (std::size_t rank = 1; rank <= k.dimension && simd::any(is_open); ++rank) {
      sum += roots_[rank - 1];
      const auto r = static_cast<double>(rank);
      const Real net = price - gap * weights_from(rank);
      const Real inner = simd::clamp(sum * simd::sqrt(gap * (r + contrast) / simd::abs(net)) - r, 0, contrast);
      kappa = simd::choose(is_open, simd::choose(net > 0, inner, contrast), kappa);
      is_open = is_open && layer_excess(roots_[rank % 3], sum, r, kappa, side()) >= 0;
    }
    return kappa / contrast;
  }

  /// With φ = 1 − θ and rank r, β times the cost's slope is  layered / (r e + (r − 1) φ)² + plain / (e + φ)².
  Real best_stiff_theta(const Composites& k, const Real& price) const {
    const double e = k.alpha / (k.beta - k.alpha);
    const Real target = -k.beta * price;
    Real sum{};
    Real best{};
    Mask is_open = flux_;
    for (std::size_t rank = 1; rank <= k.dimension && simd::any(is_open); ++rank) {
      sum += roots_[rank - 1];
      const auto r = static_cast<double>(rank);
      const Real layered = sum * simd::abs(sum) * (r * e + r - 1);
      const Real plain = weights_from(rank) * (1 + e);
      const Real net = rank == 1 ? target - layered / (e * e) : target;
      Real phi =
          rank == 1 ? simd::sqrt(plain / simd::abs(net)) - e : (simd::sqrt(layered / simd::abs(net)) - r * e) / (r - 1);
      if (rank == 2 && k.dimension == 3)
        phi = solve_for_two_terms(phi, {layered, plain}, target, e, is_open && net > 0 && plain > 0);
      best = simd::choose(is_open, simd::choose(net > 0, simd::clamp(phi, 0, 1), 1.0), best);
      is_open = is_open && sum >= 0 && layer_excess(roots_[rank % 3], sum, r, -best / (e + best), side()) >= 0;
    }
    return 1 - best;
  }

  /// The slope's inverse square root is concave and nearly linear in φ, so Newton's method needs few steps.
  static Real solve_for_two_terms(Real phi, const std::array<Real, 2>& terms, const Real& target, double e,
                                  Mask is_open) {
    for (is_open = is_open && phi < 1; simd::any(is_open);) {
      const Real from = simd::max(phi, 0.0);
      const Real a = 1 / (2 * e + from);
      const Real b = 1 / (e + from);
      const Real slope = terms[0] * a * a + terms[1] * b * b;
      const Real step = slope * (simd::sqrt(slope / target) - 1) / (terms[0] * a * a * a + terms[1] * b * b * b);
      phi = simd::choose(is_open, from + step, phi);
      is_open = is_open && phi < 1 && step > 1e-10 * (e + phi);
    }
    return phi;
  }

  Three roots_{}; // signed roots of the eigenvalues of −M, descending, or of Q, ascending
  Mask flux_{};
};

/// The θ that minimises cost + price θ + h(θ), for a curved h.
double best_theta_with(const Regularizer& h, const CellProblem<double>& cell, const Composites& k, double price);

} // namespace rodeo
