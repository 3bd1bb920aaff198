#include "analysis/mesh_error/edge_residuals.hpp"

#include "base/simd.hpp"
#include "fem/simplices.hpp"
#include "fem/stiffness.hpp"

#include <algorithm>

namespace rodeo {

EdgeResiduals::EdgeResiduals(const Mesh& mesh, const Assembler& assembler)
    : mesh_(mesh), assembler_(assembler), shared_(*mesh.ranks, number_edges()) {}

std::vector<SharedItems::Candidate> EdgeResiduals::number_edges() {
  const SparseMatrix& pattern = assembler_.pattern();
  const std::vector<std::uint8_t> is_shared = shared_nodes(mesh_);
  std::vector<SharedItems::Candidate> candidates;
  skipped_.resize(mesh_.nodes.size());
  for (Id a = 0; a < skipped_.size(); ++a) {
    const std::size_t first = assembler_.place(a, a) + 1;
    skipped_[a] = first - edges_;
    edges_ += pattern.row_starts[a + 1] - first;
    for (std::size_t k = first; is_shared[a] != 0 && k < pattern.row_starts[a + 1]; ++k)
      if (const Id b = pattern.columns[k]; is_shared[b] != 0)
        candidates.push_back({{mesh_.global_nodes[a], mesh_.global_nodes[b], 0}, k - skipped_[a]});
  }
  return candidates;
}

template <std::size_t D, std::size_t K>
void EdgeResiduals::add_cell(Id c, const Mesh::Patch& patch, const Tensor& a,
                             const std::array<const Fields*, 2>& fields, Block& sums) const {
  const Id* nodes = mesh_.cell_nodes.data() + c * (D + 1);
  const auto k = cell_stiffness<D>(mesh_, c, a.data());
  // The mean of φ_a φ_b over a cell is `pair`, and that of a bubble's gradient 4 (∇φ_a + ∇φ_b) / (D + 1).
  constexpr double pair = 1.0 / ((D + 1) * (D + 2));
  const double half_bubble = 2 * pair * mesh_.measures[c];
  std::array<std::array<double, 2 * K>, D + 1> by_corner{};
  for (std::size_t side = 0; side < 2; ++side)
    for (std::size_t i = 0; i <= D; ++i) {
      std::array<double, K> stiff{};
      for (std::size_t j = 0; j <= D; ++j)
        for (std::size_t m = 0; m < K; ++m)
          stiff[m] += k[i][j] * fields[side]->values.data()[nodes[j] * K + m];
      for (std::size_t m = 0; m < K; ++m)
        by_corner[i][side * K + m] =
            half_bubble * fields[side]->sources.data()[nodes[i] * K + m] - 4.0 / (D + 1) * stiff[m];
    }
  for (std::size_t i = 0; i <= D; ++i)
    for (std::size_t j = 0; j <= D; ++j)
      if (nodes[i] < nodes[j] && patch.owns(nodes[i])) {
        double* row = sums.row(assembler_.place_in_cell(c, i, j) - skipped_[nodes[i]]);
        row[energy] += 32 * pair * (k[i][i] + k[j][j] + k[i][j]);
        row[cells] += 1;
        for (std::size_t m = 0; m < 2 * K; ++m)
          row[residuals + m] += by_corner[i][m] + by_corner[j][m];
      }
}

void EdgeResiduals::add_exchange(const StateEquation& equation, const Fields& state, const Fields& adjoint,
                                 Block& sums) const {
  // An entry of the exchange matrix is a quarter of the coefficient's integral against a bubble.
  const std::vector<double>& exchange = equation.exchange();
  const std::vector<double>& ambient = equation.conditions().ambient;
  const SparseMatrix& pattern = assembler_.pattern();
  if (exchange.empty())
    return;
  std::vector<double> outside(mesh_.nodes.size());
  for (std::size_t n = 0; n < ambient.size(); ++n) {
    double conductance = 0;
    for (std::size_t k = pattern.row_starts[n]; k < pattern.row_starts[n + 1]; ++k)
      conductance += exchange[k];
    outside[n] = conductance > 0 ? ambient[n] / conductance : 0;
  }
  constexpr double bubble_mean = 0.6; // weighted by itself: 0.8 on a line, 0.53 on a triangle, 0.38 in a tetrahedron
  const std::size_t width = state.values.columns();
  for (Id a = 0; a < outside.size(); ++a)
    for (std::size_t k = pattern.row_starts[a]; k < pattern.row_starts[a + 1]; ++k)
      if (const Id b = pattern.columns[k]; b > a && exchange[k] != 0) {
        double* row = sums.row(k - skipped_[a]);
        row[energy] += 4 * exchange[k] * bubble_mean;
        for (std::size_t m = 0; m < width; ++m) {
          row[residuals + m] +=
              2 * exchange[k] *
              (state.data_shares[m] * (outside[a] + outside[b]) - state.values(a, m) - state.values(b, m));
          row[residuals + width + m] -= 2 * exchange[k] * (adjoint.values(a, m) + adjoint.values(b, m));
        }
      }
}

void EdgeResiduals::add_boundary(const BoundaryCondition& condition, const Fields& state, const Fields& adjoint,
                                 Block& sums) const {
  const Simplices facets = facets_of(mesh_, condition);
  const std::size_t width = state.values.columns();
  const bool is_flux = condition.type == BoundaryCondition::Type::flux;
  const std::vector<double> flux =
      is_flux ? facets.values(condition.data, integrate_finely(mesh_, facets.list(), condition.data))
              : std::vector<double>();
  const auto add = [&](std::size_t first, std::size_t i, std::size_t j) {
    double* row = sums.row(edge(facets.nodes[first + i], facets.nodes[first + j]));
    if (!is_flux) {
      const Point& a = mesh_.nodes[facets.nodes[first + i]];
      const Point& b = mesh_.nodes[facets.nodes[first + j]];
      const double missed = condition.data(scaled(sum(a, b), 0.5)) - (condition.data(a) + condition.data(b)) / 2;
      row[fixings] += 1;
      row[missed_value] += std::isfinite(missed) ? missed : 0;
      return;
    }
    double inflow = 0;
    for (std::size_t q = 0; q < facets.corners; ++q)
      inflow += 4 * facets.weight(first) * facets.hat(i, q) * facets.hat(j, q) * flux[first + q];
    for (std::size_t m = 0; m < width; ++m) {
      row[residuals + m] += state.data_shares[m] * inflow;
      row[residuals + width + m] += adjoint.data_shares[m] * inflow;
    }
  };
  for (std::size_t first = 0; first < facets.nodes.size(); first += facets.corners)
    for (std::size_t i = 0; i < facets.corners; ++i)
      for (std::size_t j = 0; j < i; ++j)
        add(first, i, j);
}

void EdgeResiduals::add_products(const StateEquation& equation, const TensorField& conductivity, const Fields& state,
                                 const Fields& adjoint, std::vector<double>& in_cells) const {
  const std::size_t width = state.values.columns();
  Block sums(edges_, residuals + 2 * width);
  for_each_patch(mesh_, [&](const Mesh::Patch& patch) {
    with_dimension(mesh_.dimension, [&](auto dimension) {
      constexpr std::size_t d = dimension;
      simd::run([&] {
        for (const Id c : patch.cells)
          width == 1 ? add_cell<d, 1>(c, patch, conductivity.get(c), {&state, &adjoint}, sums)
                     : add_cell<d, most_pairs>(c, patch, conductivity.get(c), {&state, &adjoint}, sums);
      });
    });
  });
  add_exchange(equation, state, adjoint, sums);
  for (const BoundaryCondition& condition : equation.surroundings().boundary)
    if (condition.type != BoundaryCondition::Type::transfer)
      add_boundary(condition, state, adjoint, sums);
  shared_.sum(sums.data(), sums.columns());
  share_out(sums, state.data_shares, in_cells);
}

void EdgeResiduals::share_out(const Block& sums, Span<const double> data_shares, std::vector<double>& in_cells) const {
  const std::size_t width = data_shares.size();
  std::vector<double> a_cell(edges_);
  parallel_for(edges_, 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t e = begin; e < end; ++e) {
      const double* row = sums.row(e);
      // On a fixed edge, the bubble's height is what the nodes miss of the prescribed value.
      const bool is_fixed = row[fixings] > 0;
      double sum = 0;
      for (std::size_t m = 0; m < width; ++m)
        sum += (is_fixed ? data_shares[m] * row[missed_value] : row[residuals + m]) * row[residuals + width + m];
      a_cell[e] = sum / (row[is_fixed ? fixings : energy] * row[cells]);
    }
  });
  parallel_for(in_cells.size(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c)
      for (std::size_t i = 0; i < mesh_.corners(); ++i)
        for (std::size_t j = 0; j < mesh_.corners(); ++j)
          if (const Id node = mesh_.cell(c)[i]; node < mesh_.cell(c)[j])
            in_cells[c] += a_cell[assembler_.place_in_cell(c, i, j) - skipped_[node]];
  });
}

} // namespace rodeo
