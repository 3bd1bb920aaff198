#pragma once

#include <rodeo/design_space.hpp>

namespace rodeo {

/// DesignSpace::meet_volume without a copy of `theta`, for a response that does not read it.
double meet_volume_in_place(const DesignSpace& space, const DesignSpace::Response& response, double guess, double scale,
                            Span<double> theta);

} // namespace rodeo
