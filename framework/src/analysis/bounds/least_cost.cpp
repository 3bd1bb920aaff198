#include "analysis/bounds/least_cost.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// A convex polygon under the regularizer h.
class LowerHull {
public:
  explicit LowerHull(const Regularizer& h) {
    const int steps = h.is_linear() ? 1 : 4096;
    const auto at = [&](int i) { return h.value(static_cast<double>(i) / steps); };
    double dip = 0; // Between two points, a smooth h falls below the chord by an eighth of its second difference.
    for (int i = 1; i < steps; ++i)
      dip = std::max(dip, (at(i - 1) - 2 * at(i) + at(i + 1)) / 2);
    for (int i = 0; i <= steps; ++i) {
      const Corner next{static_cast<double>(i) / steps, at(i) - dip};
      const auto slope_to_next = [&] {
        return (next.cost - corners_.back().cost) / (next.theta - corners_.back().theta);
      };
      for (; !slopes_.empty() && slope_to_next() <= slopes_.back(); slopes_.pop_back())
        corners_.pop_back();
      if (!corners_.empty())
        slopes_.push_back(slope_to_next());
      corners_.push_back(next);
    }
  }

  struct Corner {
    double theta;
    double cost;
  };
  /// Where h + slope θ is least.
  const Corner& cheapest(double slope) const {
    return corners_[std::ranges::lower_bound(slopes_, -slope) - slopes_.begin()];
  }
  double steepest() const { return std::max(std::abs(slopes_.front()), std::abs(slopes_.back())); }

private:
  std::vector<Corner> corners_;
  std::vector<double> slopes_;
};

} // namespace

double least_change(const DesignSpace& space, const Design& design, const Tangent& tangent) {
  const Mesh& mesh = space.mesh;
  const LowerHull hull(space.regularizer);
  // With a price on α in place of the volume, each part chooses by itself. Any price gives a bound.
  const auto at_price = [&](double price) {
    const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
      for (std::size_t c = begin; c < end; ++c) {
        const double before = design.theta[c];
        sums[1] += mesh.measures[c] * ((space.is_held(c) ? before : 0) - space.alpha_fraction.value_or(0));
        if (space.is_held(c))
          continue;
        sums[0] -= mesh.measures[c] * (tangent.mean_slopes[c] * before + space.regularizer.value(before));
        const double part = mesh.measures[c] / static_cast<double>(tangent.slopes.columns());
        for (const double slope : Span<const double>(tangent.slopes.row(c), tangent.slopes.columns())) {
          const auto [theta, cost] = hull.cheapest(slope + price);
          sums[0] += part * (slope * theta + cost);
          sums[1] += part * theta;
        }
      }
    };
    std::vector<double> sums = parallel_sum(design.theta.size(), 4096, 2, add);
    mesh.ranks->sum(sums);
    return std::pair(sums[0] + price * sums[1], sums[1]);
  };
  double best = at_price(0).first;
  if (!space.alpha_fraction)
    return best;
  double high = hull.steepest();
  for (const double slope : Span<const double>(tangent.slopes))
    high = std::max(high, hull.steepest() + std::abs(slope));
  high = mesh.ranks->max_of(high);
  double low = -high;
  for (int step = 0; step < 100 && high - low > 1e-9 * std::abs(high); ++step) {
    const double price = (low + high) / 2;
    const auto [change, surplus] = at_price(price);
    best = std::max(best, change);
    (surplus > 0 ? low : high) = price;
  }
  return best;
}

} // namespace rodeo
