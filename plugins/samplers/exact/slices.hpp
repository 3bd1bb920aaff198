#pragma once

#include "inversion.hpp"

#include <rodeo/sampler.hpp>

namespace rodeo::samplers {

/// The risk of J = offset + scale X, with the moments of z = (1, y).
///
/// The risk measure sees slices of the law as outcomes, each with its exact probability and mean. That is exact
/// where π is constant, so slices are cut finer wherever the π that comes back still changes.
Integration integrate_by_slices(const QuadraticLaw& law, double offset, double scale, const RiskFunction& risk);

} // namespace rodeo::samplers
