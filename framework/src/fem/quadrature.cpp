#include "base/simd.hpp"
#include "fem/named_fields.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/error.hpp>
#include <rodeo/fem.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t cells_a_batch = 256;

/// out[q] = Σ_i hat_i(q) values[i], for rows of `width` numbers. The rule is symmetric, so its transpose is the same.
template <class In, class Out>
void spread(std::size_t dimension, std::size_t width, double factor, const In& values, const Out& add_to) {
  const double far = factor * hat_value(dimension, 0, 1);
  const double extra = factor * hat_value(dimension, 0, 0) - far;
  const double* a = values(0);
  const double* b = values(1);
  const double* c = values(2);
  const double* d = values(dimension);
  const double last = dimension == 3 ? 1 : 0;
  for (std::size_t q = 0; q <= dimension; ++q)
    if (double* out = add_to(q)) {
      const double* own = values(q);
      for (std::size_t j = 0; j < width; ++j)
        out[j] += far * (a[j] + b[j] + c[j] + last * d[j]) + extra * own[j];
    }
}

} // namespace

std::vector<Point> quadrature_points(const Mesh& mesh, Span<const Id> cells) {
  std::vector<Point> points(cells.size() * mesh.corners());
  for (std::size_t i = 0; i < cells.size(); ++i)
    spread(
        mesh.dimension, 3, 1, [&](std::size_t corner) { return mesh.nodes[mesh.cell(cells[i])[corner]].data(); },
        [&](std::size_t q) { return points[i * mesh.corners() + q].data(); });
  return points;
}

std::vector<double> field_values(const Formula& field, Span<const Point> points) {
  return field_values(field, points, {});
}

std::vector<double> field_values(const Formula& field, Span<const Point> points, const NamedFields& named) {
  std::vector<double> values(points.size());
  std::array<std::vector<double>, 3> coordinates;
  std::vector<const double*> columns(3);
  for (const std::vector<double>& column : named)
    columns.push_back(column.data());
  for (std::size_t axis = 0; axis < 3; ++axis)
    if (field.uses(axis)) {
      coordinates[axis].reserve(points.size());
      for (const Point& point : points)
        coordinates[axis].push_back(point[axis]);
      columns[axis] = coordinates[axis].data();
    }
  field.evaluate(columns, values);
  for (std::size_t i = 0; i < values.size(); ++i)
    if (!std::isfinite(values[i]))
      field.fail(std::string("yields ") + (std::isnan(values[i]) ? "NaN" : "infinity") + " at " +
                 show(points[i], points[i][2] == 0 ? 2 : 3) + ". Make it finite on the whole mesh.");
  return values;
}

Block interpolate(const Mesh& mesh, const Block& nodal, Span<const Id> cells) {
  Block values(cells.size() * mesh.corners(), nodal.columns());
  for (std::size_t i = 0; i < cells.size(); ++i)
    spread(
        mesh.dimension, nodal.columns(), 1, [&](std::size_t corner) { return nodal.row(mesh.cell(cells[i])[corner]); },
        [&](std::size_t q) { return values.row(i * mesh.corners() + q); });
  return values;
}

Block integrate_against_hats(const Mesh& mesh, std::size_t columns, const Integrand& fields) {
  Block integrals(mesh.nodes.size(), columns);
  const std::size_t corners = mesh.corners();
  for_each_patch(mesh, [&](const Mesh::Patch& patch) {
    for (std::size_t first = 0; first < patch.cells.size(); first += cells_a_batch) {
      const Span<const Id> cells(&patch.cells[first], std::min(cells_a_batch, patch.cells.size() - first));
      const Block values = fields(cells);
      if (values.rows() != cells.size() * corners || values.columns() != columns)
        throw Error("an integrand has the wrong size: it needs a row a quadrature point, and " +
                    std::to_string(columns) + " columns.");
      for (std::size_t i = 0; i < cells.size(); ++i) {
        const Id* nodes = mesh.cell(cells[i]);
        spread(
            mesh.dimension, columns, mesh.measures[cells[i]] / static_cast<double>(corners),
            [&](std::size_t q) { return values.row(i * corners + q); },
            [&](std::size_t corner) { return patch.owns(nodes[corner]) ? integrals.row(nodes[corner]) : nullptr; });
      }
    }
  });
  return integrals;
}

Block multiply_by_mass(const Mesh& mesh, const Block& nodal) {
  const std::size_t width = nodal.columns();
  Block integrals(mesh.nodes.size(), width);
  const std::size_t corners = mesh.corners();
  for_each_patch(mesh, [&](const Mesh::Patch& patch) {
    std::vector<double> sum(width);
    simd::run([&] {
      for (const Id c : patch.cells) {
        const Id* nodes = mesh.cell(c);
        const double share = mesh.measures[c] / static_cast<double>(corners * (corners + 1));
        const double last = corners == 4 ? 1 : 0;
        for (std::size_t j = 0; j < width; ++j)
          sum[j] = nodal(nodes[0], j) + nodal(nodes[1], j) + nodal(nodes[2], j) + last * nodal(nodes[corners - 1], j);
        for (std::size_t i = 0; i < corners; ++i)
          if (patch.owns(nodes[i]))
            for (std::size_t j = 0; j < width; ++j)
              integrals(nodes[i], j) += share * (sum[j] + nodal(nodes[i], j));
      }
    });
  });
  return integrals;
}

std::vector<double> sum_over_cells(const Mesh& mesh, std::size_t width,
                                   const std::function<void(Span<const Id>, double*)>& body) {
  const std::size_t grain = std::max(cells_a_batch, mesh.cell_count() / 32);
  return parallel_sum(mesh.cell_count(), grain, width, [&](std::size_t begin, std::size_t end, double* sums) {
    std::vector<Id> cells;
    for (std::size_t first = begin; first < end; first += cells_a_batch) {
      cells.resize(std::min(cells_a_batch, end - first));
      std::iota(cells.begin(), cells.end(), static_cast<Id>(first));
      body(cells, sums);
    }
  });
}

} // namespace rodeo
