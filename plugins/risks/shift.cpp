#include "shift.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo::risks {

std::pair<double, double> bracket_root(const std::function<double(double)>& function, double start, double step) {
  const auto f = [&](double x) {
    const double value = function(x);
    if (std::isnan(value))
      throw Error("its search met NaN at " + show(x) + ".");
    return std::clamp(value, -1e30, 1e30);
  };
  const double scale = step;
  std::pair near{start, f(start)};
  std::pair far = near;
  for (; far.second * near.second > 0; step *= 4) {
    if (!std::isfinite(step))
      throw Error("its search found no minimum.");
    near = far;
    far.first += near.second > 0 ? step : -step;
    far.second = f(far.first);
  }
  if (far.second == 0)
    return {far.first, far.first};
  const auto [low, high] = std::minmax(near, far);
  std::uintmax_t steps = 400;
  const auto close = [&](double a, double b) {
    return b - a <= 4e-16 * std::max({std::abs(a), std::abs(b), 1e-3 * scale});
  };
  return boost::math::tools::toms748_solve(f, low.first, high.first, low.second, high.second, close, steps);
}

double minimize_over_shift(const Outcomes& outcomes, Span<double> pi, const Regret& regret) {
  const auto [least, largest] = std::ranges::minmax(outcomes.losses);
  std::vector<double> excess(outcomes.size());
  // t counts from the largest loss at first, where a steep regret has its minimum and needs the most digits.
  double origin = largest;
  const auto value = [&](double t, Span<double> slopes) {
    std::ranges::transform(outcomes.losses, excess.begin(), [&](double loss) { return loss - origin - t; });
    return t + regret({excess, outcomes.probabilities}, slopes);
  };
  const auto surplus = [&](double t) {
    value(t, pi);
    return mean_of(outcomes, pi) - 1;
  };
  const double range = largest > least ? largest - least : std::max(std::abs(largest), 1e-30);
  auto [low, high] = bracket_root(surplus, 0, range);
  // A rare and huge loss is no place to count from: the others would lose their digits.
  for (int moves = 0; moves < 20 && std::abs(low) > 1e3 * (std::abs(origin + low) + std::abs(outcomes.mean()));
       ++moves) {
    origin += low;
    std::tie(low, high) = bracket_root(surplus, 0, 1e-12 * std::abs(low));
  }
  // At a kink the slopes jump past the average of one, and a blend of the two sides meets it.
  std::vector<double> steeper(pi.size());
  const double risk = origin + std::min(value(low, steeper), value(high, pi));
  const double above = mean_of(outcomes, steeper);
  const double below = mean_of(outcomes, pi);
  for (std::size_t i = 0; i < pi.size() && above > below; ++i)
    pi[i] += (1 - below) / (above - below) * (steeper[i] - pi[i]);
  return risk;
}

double higher_moment(const Outcomes& outcomes, double order, double factor, Span<double> pi) {
  if (factor == 1) {
    std::ranges::fill(pi, 1.0);
    return outcomes.mean();
  }
  return minimize_over_shift(outcomes, pi, [&](const Outcomes& excess, Span<double> slopes) {
    const double norm = deviation_norm(excess, 0, order, true, slopes);
    for (double& slope : slopes)
      slope *= factor;
    return factor * norm;
  });
}

} // namespace rodeo::risks
