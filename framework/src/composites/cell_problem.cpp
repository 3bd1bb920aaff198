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

double best_theta_with(const Regularizer& h, const CellProblem<double>& cell, const Composites& k, double price) {
  const auto slope = [&](double theta) { return cell.at(k, theta).slope + price + h.slope(theta); };
  double best = 0;
  double least = HUGE_VAL;
  const auto consider = [&](double theta) {
    if (const double cost = cell.at(k, theta).cost + price * theta + h.value(theta); cost < least) {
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
