#include "fem/assembly.hpp"

#include "base/wide.hpp"
#include "fem/four_cells.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

using Symmetric = tensors::Symmetric<Quad>;

/// The ascending neighbours of each node of a patch, itself included. Their counts go to `row_sizes`, and
/// the places of its cells' corners among them to `offsets`.
std::vector<Id> neighbours(const Mesh& mesh, const Mesh::Patch& patch, std::size_t* row_sizes, std::uint8_t* offsets) {
  const std::size_t corners = mesh.corners();
  std::vector<std::size_t> starts(patch.end_node - patch.first_node + 2);
  const auto for_each_incidence = [&](const auto& body) {
    for (const Id c : patch.cells)
      for (std::size_t i = 0; i < corners; ++i)
        if (const Id node = mesh.cell(c)[i]; patch.owns(node))
          body(node - patch.first_node, c * corners + i);
  };
  for_each_incidence([&](Id row, std::size_t /*corner*/) { ++starts[row + 2]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::size_t> incidences(starts.back()); // places in cell_nodes
  for_each_incidence([&](Id row, std::size_t corner) { incidences[starts[row + 1]++] = corner; });
  const auto corners_around = [&](std::size_t k) {
    return &mesh.cell_nodes[corners == 3 ? incidences[k] / 3 * 3 : incidences[k] / 4 * 4];
  };

  std::vector<Id> columns;
  std::vector<Id> seen_in(mesh.nodes.size(), UINT32_MAX);
  std::vector<std::uint8_t> places(mesh.nodes.size());
  for (Id row = 0; row + patch.first_node < patch.end_node; ++row) {
    const std::size_t first = columns.size();
    for (std::size_t k = starts[row]; k < starts[row + 1]; ++k)
      for (const Id node : Span<const Id>(corners_around(k), corners))
        if (std::exchange(seen_in[node], row) != row)
          columns.push_back(node);
    row_sizes[row] = columns.size() - first;
    if (row_sizes[row] > UINT16_MAX)
      throw InputError("a node of the mesh has more than 65535 neighbours. Mesh the part again.");
    std::sort(columns.data() + first, columns.data() + columns.size());
    for (std::size_t k = first; k < columns.size(); ++k)
      places[columns[k]] = static_cast<std::uint8_t>(std::min<std::size_t>(k - first, UINT8_MAX));
    for (std::size_t k = starts[row]; k < starts[row + 1]; ++k)
      for (std::size_t j = 0; j < corners; ++j)
        offsets[incidences[k] * corners + j] = places[corners_around(k)[j]];
  }
  return columns;
}

/// The symmetric part of Σ_j (u_j(a) − u_j(0)) (p_j(b) − p_j(0)), over corners a and b from 1 to D.
/// Each lane sums every fourth column. The last eight columns are multiplied by `weights`.
template <std::size_t D>
Symmetric difference_products(const Id* nodes, const Block& u, const Block& p, const double* weights) {
  const std::size_t width = u.columns();
  const bool may_read_on = *std::max_element(nodes, nodes + D + 1) * width + simd::padded(width) <= u.size();
  const auto at = [&](const Block& field, std::size_t corner, std::size_t j) {
    const double* values = field.data() + nodes[corner] * width + j;
    if (may_read_on) [[likely]]
      return simd::quad_at(values);
    return simd::each([&](std::size_t lane) { return j + lane < width ? values[lane] : 0; });
  };
  auto [xx, yy, xy, zz, xz, yz] = Symmetric{Quad{}, Quad{}, Quad{}, Quad{}, Quad{}, Quad{}};
  for (std::size_t j = 0; j < width; j += quad_lanes) {
    const Quad factor =
        j / simd::lanes == (width - 1) / simd::lanes ? simd::quad_at(weights + j % simd::lanes) : simd::all<Quad>(1);
    const auto rises = [&](std::size_t corner) {
      return std::pair((at(u, corner, j) - at(u, 0, j)) * factor, at(p, corner, j) - at(p, 0, j));
    };
    const auto [u0, p0] = rises(1);
    const auto [u1, p1] = rises(2);
    const auto [u2, p2] = rises(D);
    xx += u0 * p0;
    yy += u1 * p1;
    xy += u1 * p0 + u0 * p1;
    zz += u2 * p2;
    xz += u2 * p0 + u0 * p2;
    yz += u2 * p1 + u1 * p2;
  }
  return {xx, yy, xy / 2, zz, xz / 2, yz / 2};
}

/// For the cells from `first` on, of which `count` exist. weights(cell) is as above.
template <std::size_t D, class Weights>
void add_gradient_products(const Mesh& mesh, std::size_t first, std::size_t count, const Block& u, const Block& p,
                           const Weights& weights, double* m) {
  constexpr std::size_t width = D == 2 ? 3 : 6;
  const auto cell = [&](std::size_t lane) { return static_cast<Id>(first + std::min(lane, count - 1)); };
  const auto products = [&](std::size_t lane) {
    return difference_products<D>(mesh.cell_nodes.data() + cell(lane) * (D + 1), u, p, weights(cell(lane)));
  };
  const std::array by_cell{products(0), products(1), products(2), products(3)};
  const auto total = [&](std::size_t i) {
    return i < width ? simd::totals(by_cell[0][i], by_cell[1][i], by_cell[2][i], by_cell[3][i]) : Quad{};
  };
  const Symmetric s{total(0), total(1), total(2), total(3), total(4), total(5)};
  const auto g = FourCells<D>(mesh, {cell(0), cell(1), cell(2), cell(3)}).gradients;
  const auto along = [&](std::size_t axis) { return tensors::Vector<Quad>{g[0][axis], g[1][axis], g[D - 1][axis]}; };
  const auto entry = [&](std::size_t i, std::size_t j) {
    return tensors::dot(along(i), tensors::times(s, along(j), D), D);
  };
  const Symmetric sum{entry(0, 0), entry(1, 1), entry(0, 1), entry(2, 2), entry(0, 2), entry(1, 2)};
  for (std::size_t lane = 0; lane < count; ++lane)
    for (std::size_t i = 0; i < width; ++i)
      m[(first + lane) * width + i] += sum[i][lane];
}

/// ∫ A∇φ_i · ∇φ_j over each of four cells, for j ≤ i, row by row.
template <std::size_t D>
std::array<Quad, (D + 1) * (D + 2) / 2> stiffnesses(const Mesh& mesh, const std::array<Id, quad_lanes>& cells,
                                                    const double* a) {
  constexpr std::size_t width = D == 2 ? 3 : 6;
  const FourCells<D> geometry(mesh, cells);
  const auto entry = [&](std::size_t i) {
    return i < width ? geometry.measures * simd::each([&](std::size_t lane) { return a[cells[lane] * width + i]; })
                     : Quad{};
  };
  const Symmetric tensor{entry(0), entry(1), entry(2), entry(3), entry(4), entry(5)};
  const auto k = [&](std::size_t i, std::size_t j) {
    return i > D ? Quad{}
                 : tensors::dot(geometry.gradients[j - 1], tensors::times(tensor, geometry.gradients[i - 1], D), D);
  };
  const Quad k10 = -(k(1, 1) + k(2, 1) + k(3, 1));
  const Quad k20 = -(k(2, 1) + k(2, 2) + k(3, 2));
  const Quad k30 = -(k(3, 1) + k(3, 2) + k(3, 3));
  if constexpr (D == 2)
    return {-(k10 + k20), k10, k(1, 1), k20, k(2, 1), k(2, 2)};
  else
    return {-(k10 + k20 + k30), k10, k(1, 1), k20, k(2, 1), k(2, 2), k30, k(3, 1), k(3, 2), k(3, 3)};
}

} // namespace

Assembler::Assembler(const Mesh& mesh) : mesh_(mesh), offsets_(mesh.cell_nodes.size() * mesh.corners()) {
  pattern_.row_starts.resize(mesh.nodes.size() + 1);
  std::vector<std::vector<Id>> columns(mesh.patches.size());
  for_each_patch(mesh, [&](const Mesh::Patch& patch) {
    columns[&patch - mesh.patches.data()] =
        neighbours(mesh, patch, &pattern_.row_starts[patch.first_node + 1], offsets_.data());
  });
  std::partial_sum(pattern_.row_starts.begin(), pattern_.row_starts.end(), pattern_.row_starts.begin());
  pattern_.columns.reserve(pattern_.row_starts.back());
  for (const std::vector<Id>& part : columns)
    pattern_.columns.insert(pattern_.columns.end(), part.begin(), part.end());
}

SparseMatrix Assembler::zero_matrix() const {
  SparseMatrix matrix = pattern_;
  matrix.values.resize(entries());
  return matrix;
}

std::size_t Assembler::place(Id row, Id column) const {
  const Id* columns = pattern_.columns.data();
  return std::lower_bound(columns + pattern_.row_starts[row], columns + pattern_.row_starts[row + 1], column) - columns;
}

template <std::size_t D>
void Assembler::add_cells(const Mesh::Patch& patch, const TensorField& conductivity, double* values) const {
  for (std::size_t first = 0; first < patch.cells.size(); first += quad_lanes) {
    const std::size_t count = std::min(quad_lanes, patch.cells.size() - first);
    const auto cell = [&](std::size_t lane) { return patch.cells[first + std::min(lane, count - 1)]; };
    const auto local = stiffnesses<D>(mesh_, {cell(0), cell(1), cell(2), cell(3)}, conductivity.data());
    for (std::size_t lane = 0; lane < count; ++lane) {
      const Id c = cell(lane);
#pragma GCC unroll 4
      for (std::size_t i = 0; i <= D; ++i)
        if (patch.owns(mesh_.cell_nodes[c * (D + 1) + i]))
          for (std::size_t j = 0; j <= D; ++j)
            values[place_in_cell<D>(c, i, j)] +=
                local[std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j)][lane];
    }
  }
}

void Assembler::assemble(const TensorField& conductivity, Span<const double> extra, SparseMatrix& matrix) const {
  for_each_patch(mesh_, [&](const Mesh::Patch& patch) {
    for (std::size_t k = matrix.row_starts[patch.first_node]; k < matrix.row_starts[patch.end_node]; ++k)
      matrix.values[k] = extra.empty() ? 0 : extra[k];
    with_dimension(mesh_.dimension, [&](auto dimension) {
      simd::run([&] { add_cells<decltype(dimension)::value>(patch, conductivity, matrix.values.data()); });
    });
  });
}

void add_gradient_products(const Mesh& mesh, const Block& u, const Block& p, TensorField& m, const Block& weights) {
  const LaneNumbers present =
      lanewise([&](std::size_t lane) { return lane <= (u.columns() - 1) % simd::lanes ? 1 : 0; });
  const auto weights_of = [&](Id cell) { return weights.empty() ? present.data() : weights.row(cell); };
  parallel_for(mesh.cell_count(), 4096, [&](std::size_t begin, std::size_t end) {
    with_dimension(mesh.dimension, [&](auto dimension) {
      simd::run([&] {
        for (std::size_t first = begin; first < end; first += quad_lanes)
          add_gradient_products<decltype(dimension)::value>(mesh, first, std::min(quad_lanes, end - first), u, p,
                                                            weights_of, m.data());
      });
    });
  });
}

} // namespace rodeo
