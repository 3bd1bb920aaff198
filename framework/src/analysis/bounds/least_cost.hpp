#pragma once

#include <rodeo/block.hpp>
#include <rodeo/design_space.hpp>

namespace rodeo {

/// The slope in θ of a linear model of the risk, per unit measure.
struct Tangent {
  Block slopes;                    ///< a row a cell, a column for each of its equal parts
  std::vector<double> mean_slopes; ///< over each cell
};

/// A lower bound on ∫ slope (θ − θ₀) + h(θ) − h(θ₀), over every θ that meets the volume and keeps the held cells,
/// however fast it varies. θ₀ is that of `design`. Every rank must call.
double least_change(const DesignSpace& space, const Design& design, const Tangent& tangent);

} // namespace rodeo
