#pragma once

#include "norm.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace rodeo::risks {

inline void declare_smoothing(Declaration& plugin) {
  plugin
      .number("smoothing",
              "Each outcome becomes a normal law with this many standard deviations of J as its width. The "
              "bias grows with its square. 0 counts the outcomes as they are.")
      .at_least(0)
      .defaults_to(0.05);
}

/// P(J > t) as a differentiable function of the losses.
class Exceedance {
public:
  Exceedance(const Outcomes& outcomes, double smoothing)
      : outcomes_(outcomes), smoothing_(smoothing), deviation_slopes_(outcomes.size()),
        deviation_(deviation_norm(outcomes, outcomes.mean(), 2, false, deviation_slopes_)) {}

  double deviation() const { return deviation_; }
  bool is_smooth() const { return deviation_ > 0 && (smoothing_ > 0 || !outcomes_.edges.empty()); }

  /// Overwrites pi with the gradient, as a density.
  double at(double t, Span<double> pi) const {
    double probability = 0;
    double through_width = 0;
    const double width = smoothing_ * deviation_;
    for (std::size_t i = 0; i < outcomes_.size(); ++i) {
      double share = outcomes_.losses[i] > t ? 1 : 0;
      pi[i] = 0;
      if (!outcomes_.edges.empty()) {
        const double from = outcomes_.edges[i];
        const double to = outcomes_.edges[i + 1];
        share = std::clamp((to - t) / (to - from), 0.0, 1.0);
        pi[i] = t >= from && t < to ? 1 / (to - from) : 0;
      } else if (const double x = (outcomes_.losses[i] - t) / width; std::abs(x) < 30) {
        share = std::erfc(-x / std::numbers::sqrt2) / 2;
        pi[i] = std::exp(-x * x / 2) * std::numbers::inv_sqrtpi / (std::numbers::sqrt2 * width);
        through_width -= outcomes_.probabilities[i] * pi[i] * x * smoothing_;
      }
      probability += outcomes_.probabilities[i] * share;
    }
    for (std::size_t i = 0; i < pi.size(); ++i)
      pi[i] += through_width * deviation_slopes_[i];
    return std::min(probability, 1.0);
  }

private:
  Outcomes outcomes_;
  double smoothing_;
  std::vector<double> deviation_slopes_;
  double deviation_;
};

} // namespace rodeo::risks
