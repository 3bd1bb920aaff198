#pragma once

#include <rodeo/risk_measure.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo::risks {

/// Returns E[|J − centre|^order]^(1/order), of the upper side alone if asked, and puts its subgradient in pi.
inline double deviation_norm(const Outcomes& outcomes, double centre, double order, bool upper_only, Span<double> pi) {
  double largest = 0; // Powers are taken relative to it, so that none overflows.
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    pi[i] = upper_only ? std::max(0.0, outcomes.losses[i] - centre) : outcomes.losses[i] - centre;
    largest = std::max(largest, std::abs(pi[i]));
  }
  if (largest == 0)
    return 0;
  double moment = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    const double x = pi[i] / largest;
    pi[i] = order == 2 || x == 0 ? x : std::copysign(std::pow(std::abs(x), order - 1), x);
    moment += outcomes.probabilities[i] * pi[i] * x;
  }
  const double norm = std::pow(moment, 1 / order);
  for (double& slope : pi)
    slope *= norm / moment;
  return largest * norm;
}

inline double mean_of(const Outcomes& outcomes, Span<const double> values) {
  return Outcomes{values, outcomes.probabilities}.mean();
}

inline void declare_deviation(Declaration& plugin) {
  plugin.number("weight", "How much the deviation counts beside the mean.").at_least(0);
  plugin.number("order", "The power p. 2 gives the root mean square.").at_least(1).defaults_to(2);
  plugin.choice("side", "`upper` counts only losses above the centre.", {"both", "upper"}).defaults_to("both");
}

} // namespace rodeo::risks
