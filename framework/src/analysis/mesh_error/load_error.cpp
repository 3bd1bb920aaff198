#include "analysis/mesh_error/load_error.hpp"

#include "mesh/geometry.hpp"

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

} // namespace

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
