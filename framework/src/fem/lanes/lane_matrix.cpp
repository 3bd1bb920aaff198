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

template <std::size_t D>
void LaneMatrix::add_cell(Id cell, const Tensor& a, const Wide& factors, const Mesh::Patch& patch) {
  const auto local = cell_stiffness<D>(mesh_, cell, a.data());
#pragma GCC unroll 4
  for (std::size_t i = 0; i <= D; ++i)
    if (patch.owns(mesh_.cell_nodes[cell * (D + 1) + i]))
#pragma GCC unroll 4
      for (std::size_t j = 0; j <= D; ++j)
        if (i != j)
          Wide::at(values_.row(assembler_.place_in_cell<D>(cell, i, j))) += local[i][j] * factors;
}

void LaneMatrix::start_rows(const Mesh::Patch& patch, const std::array<Span<const double>, simd::lanes>& exchanges) {
  const std::vector<std::size_t>& starts = assembler_.pattern().row_starts;
  std::fill(values_.row(starts[patch.first_node]), values_.row(starts[patch.end_node]), 0.0);
  std::fill(row_sums_.row(patch.first_node), row_sums_.row(patch.end_node), 0.0);
  for (std::size_t lane = 0; lane < simd::lanes; ++lane)
    for (std::size_t row = patch.first_node; row < patch.end_node && !exchanges[lane].empty(); ++row)
      for (std::size_t k = starts[row]; k < starts[row + 1]; ++k)
        if (const double entry = exchanges[lane][k]; entry != 0) {
          values_(k, lane) = entry;
          row_sums_(row, lane) += entry;
        }
}

void LaneMatrix::assemble(const TensorField& mean, const CellScales& scales,
                          const std::array<Span<const double>, simd::lanes>& exchanges) {
  if (values_.empty()) {
    values_ = Block(assembler_.entries(), simd::lanes);
    row_sums_ = Block(mesh_.nodes.size(), simd::lanes);
  }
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
