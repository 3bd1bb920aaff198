#include "analysis/mesh_error/load_error.hpp"

#include "fem/simplices.hpp"
#include "mesh/geometry.hpp"

#include <numeric>
#include <utility>

namespace rodeo {
namespace {

/// ∫ φ_i ∇f_j: a row a node, and D columns a field.
template <std::size_t D> Block integrate_gradients(const Mesh& mesh, const Block& fields) {
  Block integrals(fields.rows(), D * fields.columns());
  for_each_patch(mesh, [&](const Mesh::Patch& patch) {
    for (const Id c : patch.cells) {
      const Id* nodes = mesh.cell(c);
      const auto hats = hat_gradients<D>(mesh, c);
      for (std::size_t j = 0; j < fields.columns(); ++j) {
        Point share{};
        for (std::size_t i = 0; i < D; ++i)
          share = difference(
              share, scaled(hats[i], (fields(nodes[0], j) - fields(nodes[i + 1], j)) * mesh.measures[c] / (D + 1)));
        for (std::size_t i = 0; i <= D; ++i)
          for (std::size_t axis = 0; axis < D && patch.owns(nodes[i]); ++axis)
            integrals(nodes[i], j * D + axis) += share[axis];
      }
    }
  });
  return integrals;
}

/// Along an edge t, a field bulges above its chord by (∇f(start) − ∇f(end)) · t / 8 at the middle.
template <std::size_t D>
double error_in_cell(const Mesh& mesh, std::size_t c, const Block& gradients, const Block& weights) {
  constexpr double mean_of_bubble = 4.0 / ((D + 1) * (D + 2));
  const Id* nodes = mesh.cell(c);
  const Point middle = centre(mesh, c);
  double sum = 0;
  for (std::size_t j = 0; j < weights.columns(); ++j) {
    double bulges = 0; // of all edges, gathered by corner
    double weight = 0;
    for (std::size_t i = 0; i <= D; ++i) {
      weight += weights(nodes[i], j);
      for (std::size_t axis = 0; axis < D; ++axis)
        bulges += gradients(nodes[i], j * D + axis) * (middle[axis] - mesh.nodes[nodes[i]][axis]);
    }
    sum += bulges * weight;
  }
  return mesh.measures[c] * mean_of_bubble * sum / 8;
}

/// The values of a facet's hat functions at the points of a fine rule: the facet's own, on many equal pieces of it.
std::vector<Point> fine_rule(const Simplices& facets) {
  std::vector<Point> points;
  const auto add_piece = [&](const std::array<Point, 3>& corners) {
    for (std::size_t q = 0; q < facets.corners; ++q) {
      Point& point = points.emplace_back();
      for (std::size_t i = 0; i < facets.corners; ++i)
        point = difference(point, scaled(corners[i], -facets.hat(i, q)));
    }
  };
  const int pieces = facets.corners == 2 ? 32 : 6; // along a side
  const auto at = [&](int i, int j) { return scaled({1.0 * (pieces - i - j), 1.0 * i, 1.0 * j}, 1.0 / pieces); };
  for (int i = 0; i < pieces; ++i)
    for (int j = 0; j < (facets.corners == 2 ? 1 : pieces - i); ++j) {
      add_piece({at(i, j), at(i + 1, j), at(i, j + 1)});
      if (facets.corners == 3 && i + j + 1 < pieces)
        add_piece({at(i + 1, j + 1), at(i + 1, j), at(i, j + 1)});
    }
  return points;
}

void add_missed_inflow(const Mesh& mesh, const BoundaryCondition& condition, std::vector<double>& missed) {
  const Simplices facets = facets_of(mesh, condition.on);
  const std::vector<double> coarse = field_values(condition.data, facets.points);
  facets.integrate([&](std::size_t k) { return -coarse[k]; }, missed);
  const std::vector<Point> rule = fine_rule(facets);
  std::vector<Point> points(rule.size());
  for (std::size_t first = 0; first < facets.nodes.size(); first += facets.corners) {
    const Id* nodes = &facets.nodes[first];
    std::ranges::fill(points, Point{});
    for (std::size_t q = 0; q < rule.size(); ++q)
      for (std::size_t i = 0; i < facets.corners; ++i)
        points[q] = difference(points[q], scaled(mesh.nodes[nodes[i]], -rule[q][i]));
    const std::vector<double> fine = field_values(condition.data, points);
    const double weight = facet_measure(mesh, nodes) / static_cast<double>(rule.size());
    for (std::size_t q = 0; q < rule.size(); ++q)
      for (std::size_t i = 0; i < facets.corners; ++i)
        missed[nodes[i]] += weight * rule[q][i] * fine[q];
  }
}

} // namespace

std::vector<double> missed_inflow(const Mesh& mesh, const Surroundings& surroundings) {
  std::vector<double> missed;
  for (const BoundaryCondition& condition : surroundings.boundary)
    if (condition.type == BoundaryCondition::Type::flux && condition.data.degree({0, 1, 2}).value_or(2) > 1) {
      missed.resize(mesh.nodes.size());
      add_missed_inflow(mesh, condition, missed);
    }
  return missed;
}

void add_inflow_error(const Mesh& mesh, std::vector<double> missed, Span<const double> shares, const Block& weights,
                      std::vector<double>& in_cells) {
  for (std::size_t c = 0; c < in_cells.size(); ++c)
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
      if (missed[node] != 0)
        in_cells[c] +=
            std::exchange(missed[node], 0) * std::inner_product(shares.begin(), shares.end(), weights.row(node), 0.0);
}

void add_interpolation_error(const Mesh& mesh, const Lumping& lumping, const Block& fields, const Block& weights,
                             std::vector<double>& in_cells) {
  with_dimension(mesh.dimension, [&](auto dimension) {
    constexpr std::size_t d = dimension;
    const Block gradients = lumping.densities(integrate_gradients<d>(mesh, fields));
    parallel_for(in_cells.size(), 4096, [&](std::size_t begin, std::size_t end) {
      for (std::size_t c = begin; c < end; ++c)
        in_cells[c] += error_in_cell<d>(mesh, c, gradients, weights);
    });
  });
}

} // namespace rodeo
