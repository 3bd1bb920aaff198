#pragma once

#include <rodeo/risk_measure.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo::risks {

/// Returns log E[exp(s J)] / s, and puts the tilted density in pi.
inline double entropic(const Outcomes& outcomes, double s, Span<double> pi) {
  // Measured from the largest loss nothing overflows, and expm1 keeps the digits when s J is tiny.
  const double largest = std::ranges::max(outcomes.losses);
  double mean = 0;
  double mean_less_one = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    const double exponent = s * (outcomes.losses[i] - largest);
    pi[i] = std::exp(exponent);
    mean += outcomes.probabilities[i] * pi[i];
    mean_less_one += outcomes.probabilities[i] * std::expm1(exponent);
  }
  for (double& density : pi)
    density /= mean;
  return largest + (mean > 0.5 ? std::log1p(mean_less_one) : std::log(mean)) / s;
}

} // namespace rodeo::risks
