#include "analysis/mesh_error/load_error.hpp"

#include "analysis/mesh_error/columns.hpp"

namespace rodeo {
namespace {

/// Adds ∫ φ_i ∇f_j over one cell. `integrals` has a row a node, with all fields for one axis after another.
template <std::size_t D, class Columns>
void add_gradients(const Mesh& mesh, const Mesh::Patch& patch, Id c, const Block& fields, Block& integrals) {
  const Id* nodes = mesh.cell_nodes.data() + c * (D + 1);
  const auto hats = hat_gradients<D>(mesh, c);
  std::array<Columns, D> shares{};
  for (std::size_t i = 0; i < D; ++i) {
    const Columns rise{mesh.measures[c] / (D + 1) *
                       (row_of<Columns>(fields, nodes[i + 1]).v - row_of<Columns>(fields, nodes[0]).v)};
    for (std::size_t axis = 0; axis < D; ++axis)
      shares[axis].v += hats[i][axis] * rise.v;
  }
  for (std::size_t i = 0; i <= D; ++i)
    if (patch.owns(nodes[i]))
      for (std::size_t axis = 0; axis < D; ++axis)
        reinterpret_cast<Columns*>(integrals.data())[nodes[i] * D + axis].v += shares[axis].v;
}

/// Along an edge t, a field bulges above its chord by (∇f(start) − ∇f(end)) · t / 8 at the middle.
template <std::size_t D, class Columns>
double error_in_cell(const Mesh& mesh, std::size_t c, const Block& gradients, const Block& weights) {
  constexpr double mean_of_bubble = 4.0 / ((D + 1) * (D + 2));
  const Id* nodes = mesh.cell_nodes.data() + c * (D + 1);
  Point middle{};
  for (std::size_t i = 0; i <= D; ++i)
    middle = sum(middle, scaled(mesh.nodes[nodes[i]], 1.0 / (D + 1)));
  Columns bulges{}; // of all edges, gathered by corner
  Columns weight{};
  for (std::size_t i = 0; i <= D; ++i) {
    weight.v += row_of<Columns>(weights, nodes[i]).v;
    for (std::size_t axis = 0; axis < D; ++axis)
      bulges.v += row_of<Columns>(gradients, nodes[i] * D + axis).v * (middle[axis] - mesh.nodes[nodes[i]][axis]);
  }
  return mesh.measures[c] * mean_of_bubble * dot(bulges, weight) / 8;
}

} // namespace

void add_interpolation_error(const Mesh& mesh, const Lumping& lumping, const Block& fields, const Block& weights,
                             std::vector<double>& in_cells) {
  Block gradients(fields.rows(), mesh.dimension * fields.columns());
  for_each_patch(mesh, [&](const Mesh::Patch& patch) {
    with_shape(mesh, fields, [&](auto dimension, auto row) {
      for (const Id c : patch.cells)
        add_gradients<dimension, typename decltype(row)::type>(mesh, patch, c, fields, gradients);
    });
  });
  gradients = lumping.densities(std::move(gradients));
  parallel_for(in_cells.size(), 4096, [&](std::size_t begin, std::size_t end) {
    with_shape(mesh, fields, [&](auto dimension, auto row) {
      for (std::size_t c = begin; c < end; ++c)
        in_cells[c] += error_in_cell<dimension, typename decltype(row)::type>(mesh, c, gradients, weights);
    });
  });
}

} // namespace rodeo
