#include "composites/volume.hpp"

#include <rodeo/design_space.hpp>
#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {

Regularizer::Regularizer(const Formula& h)
    : h_(h), derivative_(h.derivative(0)), quadratic_(h.degree({0}).value_or(3) <= 2) {
  constexpr int steps = 1000;
  double previous = -HUGE_VAL;
  for (int i = 0; i <= steps; ++i) {
    const double theta = static_cast<double>(i) / steps;
    const double rise = general_slope(theta);
    if (!std::isfinite(h(theta)) || std::isnan(rise))
      h.fail("is not a finite number at theta = " + show(theta) + ". It must be finite from 0 to 1.");
    convex_ = convex_ && rise >= previous;
    previous = rise;
  }
  const std::array zero{0.0};
  if (quadratic_)
    terms_ = {h(zero), derivative_(zero), derivative_.derivative(0)(zero) / 2};
}

double Regularizer::general_slope(double theta) const {
  const double inside = std::clamp(theta, 1e-12, 1 - 1e-12); // sqrt(theta) has no slope at 0.
  return derivative_(inside);
}

double DesignSpace::mean(Span<const double> theta) const {
  const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
    double volume = 0;
    double measure = 0;
    for (std::size_t c = begin; c < end; ++c) {
      volume += mesh.measures[c] * theta[c];
      measure += mesh.measures[c];
    }
    sums[0] = volume;
    sums[1] = measure;
  };
  std::vector<double> sums = parallel_sum(theta.size(), 4096, 2, add);
  mesh.ranks->sum(sums);
  return sums[0] / sums[1];
}

double DesignSpace::meet_volume(const Response& response, double guess, double scale, Span<double> theta) const {
  std::vector<double> choices(theta.begin(), theta.end()); // A response may read `theta`.
  const double price = meet_volume_in_place(*this, response, guess, scale, choices);
  std::ranges::copy(choices, theta.begin());
  return price;
}

} // namespace rodeo
