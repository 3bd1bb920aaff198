#include "composites/cell_problem.hpp"

#include "composites/plane_spectrum.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// a m a
Tensor congruence(const Tensor& a, const Tensor& m) {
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
Triple roots_of(const Spectrum& spectrum, std::size_t dimension, double sign) {
  const double noise = 1e-13 * std::max(-spectrum.values[0], spectrum.values[dimension - 1]);
  Triple roots{};
  for (std::size_t i = 0; i < dimension; ++i)
    roots[i] = std::abs(spectrum.values[i]) <= noise ? 0 : signed_root(sign * spectrum.values[i]);
  return roots;
}

} // namespace

[[gnu::flatten]] CellProblem::CellProblem(const Composites& k, const Tensor& conductivity, const Tensor& m)
    : flux_(trace(m) > 0) {
  if (flux_) {
    roots_ = roots_of(axes(k, conductivity, m), k.dimension, 1);
    flux_ = roots_[1] >= 0; // With two negative eigenvalues the optimum is on the soft face.
  }
  if (!flux_)
    roots_ = roots_of(axes(k, conductivity, m), k.dimension, -1);
}

Spectrum CellProblem::axes(const Composites& k, const Tensor& conductivity, const Tensor& m) const {
  const Tensor t = flux_ ? congruence(conductivity, m) : m;
  return k.dimension == 2 ? decompose_plane(t[0], t[1], t[2]) : decompose(t, 3);
}

CellProblem::Optimum CellProblem::at(const Composites& k, double theta) const {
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

double CellProblem::best_stiff_theta(const Composites& k, double price) const {
  // With φ = 1 − θ and rank r, β times the cost's slope is  layered / (r e + (r − 1) φ)² + plain / (e + φ)².
  const double e = k.alpha / (k.beta - k.alpha);
  const double target = -price * k.beta;
  double sum = 0;
  for (std::size_t rank = 1;; ++rank) {
    sum += roots_[rank - 1];
    const auto r = static_cast<double>(rank);
    const double layered = sum * std::abs(sum) * (r * e + r - 1);
    const double plain = weights_from(rank) * (1 + e);
    double phi = 1;
    if (rank == 1) {
      if (const double net = target - layered / (e * e); net > 0)
        phi = std::sqrt(plain / net) - e;
    } else if (target > 0) {
      phi = (std::sqrt(layered / target) - r * e) / (r - 1);
      // The slope's inverse square root is concave and nearly linear in φ, so Newton's method needs few steps.
      for (double step = 1; plain > 0 && phi < 1 && step > 1e-10 * (e + phi); phi += step) {
        phi = std::max(phi, 0.0);
        const double a = 1 / (2 * e + phi);
        const double b = 1 / (e + phi);
        const double slope = layered * a * a + plain * b * b;
        step = slope * (std::sqrt(slope / target) - 1) / (layered * a * a * a + plain * b * b * b);
      }
    }
    phi = std::clamp(phi, 0.0, 1.0);
    if (rank == k.dimension || sum < 0 || !carries_layers(roots_[rank], sum, rank, -phi / (e + phi), false))
      return 1 - phi;
  }
}

double CellProblem::best_theta(const Composites& k, double price, const Regularizer& h) const {
  const auto slope = [&](double theta) { return at(k, theta).slope + price + h.slope(theta); };
  double best = 0;
  double least = HUGE_VAL;
  const auto consider = [&](double theta) {
    if (const double cost = at(k, theta).cost + price * theta + h.value(theta); cost < least) {
      least = cost;
      best = theta;
    }
  };
  const int pieces = h.is_convex() ? 1 : 16;
  double left = slope(0);
  if (left >= 0)
    consider(0);
  for (int piece = 0; piece < pieces; ++piece) {
    const double from = static_cast<double>(piece) / pieces;
    const double to = static_cast<double>(piece + 1) / pieces;
    const double right = slope(to);
    if (left < 0 && right >= 0) {
      std::uintmax_t steps = 60;
      const auto close = [](double a, double b) { return b - a < 1e-13; };
      consider(boost::math::tools::toms748_solve(slope, from, to, left, right, close, steps).first);
    }
    left = right;
  }
  if (left < 0)
    consider(1);
  return best;
}

} // namespace rodeo
