#pragma once

#include "norm.hpp"

#include <functional>

namespace rodeo::risks {

/// Two points as close as rounding allows, with f ≥ 0 at the first and f ≤ 0 at the second, for an f that never rises.
std::pair<double, double> bracket_root(const std::function<double(double)>& function, double start, double step);

/// A convex function of the excesses J − t. It fills the slopes with its subgradient, as a density.
using Regret = std::function<double(const Outcomes& excess, Span<double> slopes)>;

/// The minimum over t of t + regret(J − t), where the slopes average to one.
double minimize_over_shift(const Outcomes& outcomes, Span<double> pi, const Regret& regret);

/// The minimum over t of t + factor E[(J − t)₊^order]^(1/order).
double higher_moment(const Outcomes& outcomes, double order, double factor, Span<double> pi);

} // namespace rodeo::risks
