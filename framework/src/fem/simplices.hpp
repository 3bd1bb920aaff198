#pragma once

#include "fem/conditions.hpp"
#include "fem/fine_integrals.hpp"

namespace rodeo {

/// Cells, facets or nodes with their quadrature points, as many to a simplex as it has corners.
struct Simplices {
  std::size_t corners = 0;
  std::vector<Id> nodes;
  std::vector<double> measures;
  std::vector<Point> points;
  std::vector<Id> cells = {}; ///< their numbers, if they are cells

  double hat(std::size_t corner, std::size_t point) const { return simplex_hat(corners, corner, point); }
  /// Of point k.
  double weight(std::size_t k) const { return measures[k / corners] / static_cast<double>(corners); }
  SimplexList list() const { return {corners, nodes, measures}; }

  void add(const Mesh& mesh, const Id* simplex, double measure);

  /// A formula at the points. On the simplices that `fine` lists, it is the linear function with the same integrals.
  std::vector<double> values(const Formula& field, Span<const FineIntegrals> fine, const FieldSource& named = {}) const;
};

/// Where a condition holds, each with ascending corners. A facet that is in several of the boundaries counts once.
Simplices facets_of(const Mesh& mesh, const BoundaryCondition& condition);

} // namespace rodeo
