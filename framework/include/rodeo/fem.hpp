#pragma once

#include <rodeo/block.hpp>
#include <rodeo/formula.hpp>
#include <rodeo/mesh.hpp>

// P1 building blocks for models and objectives.
//
// Integrals use one rule, exact for quadratics: a cell has as many quadrature points as corners, each with an
// equal share of its measure, and point q lies towards corner q.

namespace rodeo {

/// The value of a corner's hat function at a quadrature point.
inline double hat_value(std::size_t dimension, std::size_t corner, std::size_t point) {
  if (dimension == 2)
    return corner == point ? 2.0 / 3 : 1.0 / 6;
  return corner == point ? 0.5854101966249685 : 0.1381966011250105;
}

/// The quadrature points of the given cells, cell by cell.
std::vector<Point> quadrature_points(const Mesh& mesh, Span<const Id> cells);

/// A formula in x, y, z at each point. Throws InputError, with the place, where it is not finite.
std::vector<double> field_values(const Formula& field, Span<const Point> points);

/// Nodal fields at the quadrature points of the given cells: a row a point.
Block interpolate(const Mesh& mesh, const Block& nodal, Span<const Id> cells);

/// Gives fields at the quadrature points of some cells: a row a point. Threads call it side by side.
using Integrand = std::function<Block(Span<const Id> cells)>;

/// ∫ f_j φ_i over this rank's cells: a row a node i, a column a field j.
Block integrate_against_hats(const Mesh& mesh, std::size_t columns, const Integrand& fields);

/// The same for fields that are given at the nodes.
Block multiply_by_mass(const Mesh& mesh, const Block& nodal);

/// Calls body for batches of cells that cover this rank once, on the run's threads. Returns the totals of the
/// `width` sums that it adds to.
std::vector<double> sum_over_cells(const Mesh& mesh, std::size_t width,
                                   const std::function<void(Span<const Id> cells, double* sums)>& body);

} // namespace rodeo
