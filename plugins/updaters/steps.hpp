#pragma once

#include <rodeo/design_updater.hpp>

// One iteration of each method, for the plugins that offer it.

namespace rodeo::updaters {

/// Damped optimality criteria. Once those fail, it goes on with gradient_step().
void criteria_step(const UpdateRequest& request);

constexpr std::size_t default_secants = 10;
/// L-BFGS that remembers this many steps. It uses the request's arrays. Returns whether it moved.
bool quasi_newton_step(const UpdateRequest& request, std::size_t most_secants);

/// The scaled gradient, corrected by the last step alone. That is Shanno's form of conjugate gradients.
inline bool gradient_step(const UpdateRequest& request) { return quasi_newton_step(request, 1); }

} // namespace rodeo::updaters
