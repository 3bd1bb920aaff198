#include "fem/lanes/lane_matrix.hpp"

#include "fem/stiffness.hpp"

#include <rodeo/composites.hpp>

#include <algorithm>

namespace rodeo {
namespace {

Tensor along(std::size_t axis, double conductivity) {
  Tensor tensor{};
  tensor[axis == 2 ? 3 : axis] = conductivity;
  return tensor;
}

} // namespace

TensorField CellScales::in_lane(TensorField mean, std::size_t lane) const {
  for (std::size_t c = 0; c < ratios.rows(); ++c)
    mean.set(c, combine(ratios(c, lane), mean.get(c), 0, {}));
  for (const Axis& extra : axes)
    mean.set(extra.cell, combine(1, mean.get(extra.cell), 1, along(extra.axis, extra.conductivities[lane])));
  return mean;
}

LaneMatrix::LaneMatrix(const Mesh& mesh, const Assembler& assembler)
    : mesh_(mesh), assembler_(assembler), starts_(1), row_sums_(mesh.nodes.size(), simd::lanes) {
  const SparseMatrix& pattern = assembler.pattern();
  links_.reserve(assembler.entries());
  std::vector<Id> next_edges; // by row: rows meet its edges in their order
  Id edges = 0;
  for (Id row = 0; row < pattern.rows(); ++row) {
    next_edges.push_back(edges);
    for (std::size_t k = pattern.row_starts[row]; k < pattern.row_starts[row + 1]; ++k)
      if (const Id column = pattern.columns[k]; column != row)
        links_.push_back({column, column < row ? next_edges[column]++ : edges++});
    starts_.push_back(links_.size());
    skipped_.push_back(pattern.row_starts[row + 1] - edges);
  }
  values_ = Block(edges, simd::lanes);
}

template <std::size_t D>
void LaneMatrix::add_cell(Id cell, const Tensor& a, const Wide& factors, const Mesh::Patch& patch) {
  const auto local = cell_stiffness<D>(mesh_, cell, a.data());
  const Id* nodes = mesh_.cell_nodes.data() + cell * (D + 1);
#pragma GCC unroll 4
  for (std::size_t i = 1; i <= D; ++i)
#pragma GCC unroll 3
    for (std::size_t j = 0; j < i; ++j)
      if (const std::size_t low = nodes[i] < nodes[j] ? i : j; patch.owns(nodes[low]))
        Wide::at(values_.row(assembler_.place_in_cell<D>(cell, low, i + j - low) - skipped_[nodes[low]])) +=
            local[i][j] * factors;
}

void LaneMatrix::start_rows(const Mesh::Patch& patch, const std::array<Span<const double>, simd::lanes>& exchanges) {
  const SparseMatrix& pattern = assembler_.pattern();
  const auto edges_before = [&](Id row) { return row == 0 ? 0 : pattern.row_starts[row] - skipped_[row - 1]; };
  std::fill(values_.row(edges_before(patch.first_node)), values_.row(edges_before(patch.end_node)), 0.0);
  std::fill(row_sums_.row(patch.first_node), row_sums_.row(patch.end_node), 0.0);
  for (std::size_t lane = 0; lane < simd::lanes; ++lane)
    for (std::size_t row = patch.first_node; row < patch.end_node && !exchanges[lane].empty(); ++row)
      for (std::size_t k = pattern.row_starts[row]; k < pattern.row_starts[row + 1]; ++k)
        if (const double entry = exchanges[lane][k]; entry != 0) {
          row_sums_(row, lane) += entry;
          if (pattern.columns[k] > row)
            values_(k - skipped_[row], lane) = entry;
        }
}

void LaneMatrix::assemble(const TensorField& mean, const CellScales& scales,
                          const std::array<Span<const double>, simd::lanes>& exchanges) {
  with_dimension(mesh_.dimension, [&](auto dimension) {
    for_each_patch(mesh_, [&](const Mesh::Patch& patch) {
      start_rows(patch, exchanges);
      simd::run([&] {
        for (const Id c : patch.cells)
          add_cell<dimension>(c, mean.get(c), scales.ratios.empty() ? Wide::all(1) : Wide::at(scales.ratios.row(c)),
                              patch);
      });
    });
    const Mesh::Patch whole{0, static_cast<Id>(mesh_.nodes.size()), {}};
    for (const CellScales::Axis& extra : scales.axes)
      add_cell<dimension>(extra.cell, along(extra.axis, 1), Wide::at(extra.conductivities.data()), whole);
  });
}

} // namespace rodeo
