#pragma once

#include <rodeo/design_updater.hpp>

namespace rodeo::updaters {

/// Searches along the projected gradient for a design with a lower objective, starting with the step `length`,
/// or with one of its own choice if that is 0. Leaves the step to try next time in `length`.
/// Returns whether it found one.
bool search_along_gradient(const UpdateRequest& request, double& length);

} // namespace rodeo::updaters
