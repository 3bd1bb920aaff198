#pragma once

#include <rodeo/law.hpp>

namespace rodeo::samplers {

/// Samples at points of the unit cube, stratified over the rows of tables and the values of discrete variables. Each
/// stratum gets a fixed number of points, which share its exact probability. Otherwise a rare one would be missed, or
/// count many times too much.
Samples stratified_samples(const Law& law, const Block& points);

} // namespace rodeo::samplers
