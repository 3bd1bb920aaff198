#include "composites/cell_problem.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// Where a cost that is not convex is searched for minima. At high contrast, much happens near the pure materials.
constexpr std::array search_points{1e-6,   1e-4,   1e-3,   0.004, 0.016,  0.0625, 0.125,  0.1875,   0.25,
                                   0.3125, 0.375,  0.4375, 0.5,   0.5625, 0.625,  0.6875, 0.75,     0.8125,
                                   0.875,  0.9375, 0.97,   0.984, 0.996,  0.999,  0.9999, 0.999999, 1.0};

} // namespace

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
  double from = 0;
  double left = slope(0);
  if (left >= 0)
    consider(0);
  for (const double to : h.is_convex() ? Span<const double>(&search_points.back(), 1) : search_points) {
    const double right = slope(to);
    if (left < 0 && right >= 0) {
      std::uintmax_t steps = 60;
      const auto close = [](double a, double b) { return b - a < 1e-13; };
      consider(boost::math::tools::toms748_solve(slope, from, to, left, right, close, steps).first);
    }
    from = to;
    left = right;
  }
  if (left < 0)
    consider(1);
  return best;
}

} // namespace rodeo
