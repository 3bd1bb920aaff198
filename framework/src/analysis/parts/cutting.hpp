#pragma once

#include "analysis/parts/shapes/shape.hpp"

namespace rodeo {

/// A mesh whose cells' sides follow a shape's outline.
struct CutMesh {
  Mesh mesh;
  std::vector<double> theta;               ///< 0 or 1
  std::vector<std::uint8_t> is_third;      ///< for each cell
  std::vector<std::uint8_t> is_on_outline; ///< for each node
  std::vector<std::uint8_t> is_on_held;    ///< for each node
  double beta_share = 0;                   ///< of the free cells
};

/// Refines the free cells of the problem's mesh until no edge is longer than `longest`, and cuts them.
/// No cut is nearer to an end of its edge than `least_share`. A small one is more exact, and slows the solver.
CutMesh cut_along(const Shape& shape, const DiscreteProblem& problem, double longest, double least_share);

/// The least width of the material with this θ: the way through it, square to the outline, to a side that faces it.
/// Nothing if there is no such place. What is between the body's own sides or held cells alone does not count.
std::optional<double> least_width(const CutMesh& cut, const Shape& shape, double theta);

} // namespace rodeo
