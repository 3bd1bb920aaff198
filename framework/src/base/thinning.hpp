#pragma once

#include <rodeo/span.hpp>

#include <vector>

namespace rodeo {

/// The same weights on about `count` outcomes of each sign. Each stands for a run of outcomes with nearly its loss.
std::vector<double> thinned_weights(Span<const double> weights, Span<const double> losses, std::size_t count);

} // namespace rodeo
