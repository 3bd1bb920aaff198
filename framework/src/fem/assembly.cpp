#include "fem/assembly.hpp"

#include "base/simd.hpp"
#include "fem/stiffness.hpp"

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

/// The ascending neighbours of each node of a patch, itself included. Their counts go to row_sizes.
std::vector<Id> neighbours(const Mesh& mesh, const Mesh::Patch& patch, std::size_t* row_sizes) {
  const std::size_t corners = mesh.corners();
  std::vector<std::size_t> starts(patch.end_node - patch.first_node + 2);
  const auto for_each_incidence = [&](const auto& body) {
    for (const Id c : patch.cells)
      for (std::size_t i = 0; i < corners; ++i)
        if (const Id node = mesh.cell(c)[i]; patch.owns(node))
          body(node - patch.first_node, c);
  };
  for_each_incidence([&](Id row, Id /*cell*/) { ++starts[row + 2]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Id> cells(starts.back());
  for_each_incidence([&](Id row, Id cell) { cells[starts[row + 1]++] = cell; });

  std::vector<Id> columns;
  std::vector<Id> found;
  for (std::size_t row = 0; row + patch.first_node < patch.end_node; ++row) {
    found.clear();
    for (std::size_t k = starts[row]; k < starts[row + 1]; ++k)
      for (const Id node : Span<const Id>(mesh.cell(cells[k]), corners))
        if (std::ranges::find(found, node) == found.end())
          found.push_back(node);
    if (found.size() > UINT16_MAX)
      throw InputError("a node of the mesh has more than 65535 neighbours. Mesh the part again.");
    std::ranges::sort(found);
    columns.insert(columns.end(), found.begin(), found.end());
    row_sizes[row] = found.size();
  }
  return columns;
}

/// Σ_j (u_j(a) − u_j(0)) (p_j(b) − p_j(0)) + the same with a and b swapped, for corners 1 ≤ b ≤ a ≤ D.
template <std::size_t D>
std::array<std::array<double, D>, D> difference_products(const Id* nodes, const Block& u, const Block& p,
                                                         const double* weights) {
  const auto add = [&](auto& sums, const auto& load) {
    std::remove_reference_t<decltype(sums[0])> du{};
    auto dp = du;
    for (std::size_t a = 0; a < D; ++a) {
      du[a] = load(u, nodes[a + 1]) - load(u, nodes[0]);
      dp[a] = load(p, nodes[a + 1]) - load(p, nodes[0]);
    }
    for (std::size_t a = 0; a < D; ++a)
      for (std::size_t b = 0; b <= a; ++b)
        sums[a][b] += du[a] * dp[b] + du[b] * dp[a];
  };
  std::array<std::array<double, D>, D> sums{};
  std::size_t j = 0;
  if (u.columns() >= simd::lanes) {
    std::array<std::array<simd::Lanes, D>, D> wide{};
    for (; j + simd::lanes <= u.columns(); j += simd::lanes)
      add(wide, [&](const Block& field, Id node) -> auto& { return simd::lanes_at(field.row(node) + j); });
    for (std::size_t a = 0; a < D; ++a)
      for (std::size_t b = 0; b <= a; ++b)
        for (std::size_t lane = 0; lane < simd::lanes; ++lane)
          sums[a][b] += weights != nullptr ? weights[lane] * wide[a][b].v[lane] : wide[a][b].v[lane];
  }
  for (; j < u.columns(); ++j)
    add(sums, [&](const Block& field, Id node) { return field(node, j); });
  return sums;
}

template <std::size_t D>
void add_gradient_product(const Mesh& mesh, std::size_t cell, const Block& u, const Block& p, const Block& weights,
                          double* m) {
  const auto s = difference_products<D>(mesh.cell_nodes.data() + cell * (D + 1), u, p,
                                        weights.empty() ? nullptr : weights.row(cell));
  const auto g = hat_gradients<D>(mesh, cell);
  for (std::size_t a = 0; a < D; ++a) {
    Point h{};
    for (std::size_t b = 0; b < D; ++b)
      for (std::size_t axis = 0; axis < D; ++axis)
        h[axis] += s[std::max(a, b)][std::min(a, b)] / 2 * g[b][axis];
    m[0] += g[a][0] * h[0];
    m[1] += g[a][1] * h[1];
    m[2] += g[a][0] * h[1];
    if constexpr (D == 3) {
      m[3] += g[a][2] * h[2];
      m[4] += g[a][0] * h[2];
      m[5] += g[a][1] * h[2];
    }
  }
}

} // namespace

Assembler::Assembler(const Mesh& mesh) : mesh_(mesh), offsets_(mesh.cell_nodes.size() * mesh.corners()) {
  pattern_.row_starts.resize(mesh.nodes.size() + 1);
  std::vector<std::vector<Id>> columns(mesh.patches.size());
  for_each_patch(mesh, [&](const Mesh::Patch& patch) {
    columns[&patch - mesh.patches.data()] = neighbours(mesh, patch, &pattern_.row_starts[patch.first_node + 1]);
  });
  std::partial_sum(pattern_.row_starts.begin(), pattern_.row_starts.end(), pattern_.row_starts.begin());
  pattern_.columns.reserve(pattern_.row_starts.back());
  for (const std::vector<Id>& part : columns)
    pattern_.columns.insert(pattern_.columns.end(), part.begin(), part.end());

  const std::size_t corners = mesh.corners();
  parallel_for(mesh.cell_count(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c)
      for (std::size_t i = 0; i < corners; ++i) {
        const Id* row = &pattern_.columns[pattern_.row_starts[mesh.cell(c)[i]]];
        for (std::size_t j = 0; j < corners; ++j) {
          std::uint16_t offset = 0;
          while (row[offset] != mesh.cell(c)[j])
            ++offset;
          offsets_[(c * corners + i) * corners + j] = offset;
        }
      }
  });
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

void Assembler::assemble(const TensorField& conductivity, Span<const double> extra, SparseMatrix& matrix) const {
  for_each_patch(mesh_, [&](const Mesh::Patch& patch) {
    for (std::size_t k = matrix.row_starts[patch.first_node]; k < matrix.row_starts[patch.end_node]; ++k)
      matrix.values[k] = extra.empty() ? 0 : extra[k];
    with_dimension(mesh_.dimension, [&](auto dimension) {
      constexpr std::size_t corners = dimension + 1;
      for (const Id c : patch.cells) {
        const auto local = cell_stiffness<dimension>(mesh_, c, conductivity.data() + c * conductivity.width());
        for (std::size_t i = 0; i < corners; ++i)
          if (const Id node = mesh_.cell_nodes[c * corners + i]; patch.owns(node)) {
            double* row = &matrix.values[matrix.row_starts[node]];
            for (std::size_t j = 0; j < corners; ++j)
              row[offsets_[(c * corners + i) * corners + j]] += local[i][j];
          }
      }
    });
  });
}

void add_gradient_products(const Mesh& mesh, const Block& u, const Block& p, TensorField& m, const Block& weights) {
  parallel_for(mesh.cell_count(), 4096, [&](std::size_t begin, std::size_t end) {
    with_dimension(mesh.dimension, [&](auto dimension) {
      simd::run([&] {
        for (std::size_t c = begin; c < end; ++c)
          add_gradient_product<decltype(dimension)::value>(mesh, c, u, p, weights, m.data() + c * m.width());
      });
    });
  });
}

} // namespace rodeo
