#pragma once

#include <rodeo/fem.hpp>

namespace rodeo {

/// This rank's cells, or some of its facets.
struct SimplexList {
  std::size_t corners;
  Span<const Id> nodes;
  Span<const double> measures;
};

/// A formula f on one simplex.
struct FineIntegrals {
  std::size_t simplex = 0;
  std::array<std::array<double, 4>, 4> products{}; ///< the means of f φ_i φ_j
  double lowest = 0;                               ///< of the values that were seen
  double highest = 0;
  std::array<double, 4> squares{}; ///< the means of f² φ_i
  bool is_rough = false;           ///< no linear function is near f, as where it jumps

  /// The mean of f φ_i.
  double moment(std::size_t i) const { return products[i][0] + products[i][1] + products[i][2] + products[i][3]; }
  double mean() const { return moment(0) + moment(1) + moment(2) + moment(3); }
  /// The linear function that is nearest to f, at a quadrature point. The plain rule integrates it as f.
  double fitted(std::size_t corners, std::size_t point) const;
};

/// The value of a corner's hat function at a quadrature point of a line, a triangle or a tetrahedron.
inline double simplex_hat(std::size_t corners, std::size_t corner, std::size_t point) {
  constexpr double gauss = 0.7886751345948129;
  return corners > 2 ? hat_value(corners - 1, corner, point) : (corner == point ? gauss : 1 - gauss);
}

/// Integrates a formula in x, y, z on the simplices where the plain rule fails, and lists those in order. They are cut
/// along its jumps, and halved where it is narrow. Warns if that does not suffice. A formula with named fields
/// keeps the plain rule. Every rank must call.
std::vector<FineIntegrals> integrate_finely(const Mesh& mesh, const SimplexList& simplices, const Formula& field);

} // namespace rodeo
