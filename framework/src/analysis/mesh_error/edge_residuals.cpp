#include "analysis/mesh_error/edge_residuals.hpp"

#include "base/formula/expression.hpp"
#include "fem/simplices.hpp"
#include "fem/stiffness.hpp"

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

/// The ambient temperature around each node that exchanges heat, for each column of `mix`.
Block outside_temperatures(const StateEquation& equation, const SparseMatrix& pattern, const Block& mix) {
  const double* exchange = equation.exchange().data();
  Block outside(equation.exchange().empty() ? 0 : pattern.rows(), mix.columns());
  for (const auto& [mode, surroundings, conditions] : equation.boundary())
    for (std::size_t n = 0; n < std::min(outside.rows(), conditions.ambient.size()); ++n) {
      const double conductance =
          std::accumulate(exchange + pattern.row_starts[n], exchange + pattern.row_starts[n + 1], 0.0);
      for (std::size_t m = 0; m < mix.columns() && conductance > 0; ++m)
        outside(n, m) += mix(mode, m) * conditions.ambient[n] / conductance;
    }
  return outside;
}

} // namespace

EdgeResiduals::EdgeResiduals(const Mesh& mesh, const Assembler& assembler)
    : mesh_(mesh), assembler_(assembler), shared_(*mesh.ranks, number_edges()) {}

std::vector<SharedItems::Candidate> EdgeResiduals::number_edges() {
  const SparseMatrix& pattern = assembler_.pattern();
  const std::vector<std::uint8_t> is_shared = shared_nodes(mesh_);
  std::vector<SharedItems::Candidate> candidates;
  skipped_.resize(mesh_.nodes.size());
  first_edges_.resize(mesh_.nodes.size() + 1);
  for (Id a = 0; a < skipped_.size(); ++a) {
    const std::size_t first = assembler_.place(a, a) + 1;
    skipped_[a] = first - first_edges_[a];
    first_edges_[a + 1] = pattern.row_starts[a + 1] - skipped_[a];
    for (std::size_t k = first; is_shared[a] != 0 && k < pattern.row_starts[a + 1]; ++k)
      if (const Id b = pattern.columns[k]; is_shared[b] != 0) {
        candidates.push_back({{mesh_.global_nodes[a], mesh_.global_nodes[b], 0}, shared_edges_.size()});
        shared_edges_.push_back(k - skipped_[a]);
      }
  }
  return candidates;
}

template <std::size_t D, class Body> void EdgeResiduals::for_each_edge(std::size_t cell, const Body& body) const {
  const Id* nodes = mesh_.cell_nodes.data() + cell * (D + 1);
#pragma GCC unroll 4
  for (std::size_t i = 1; i <= D; ++i)
#pragma GCC unroll 3
    for (std::size_t j = 0; j < i; ++j) {
      const std::size_t low = nodes[i] < nodes[j] ? i : j;
      body(i, j, assembler_.place_in_cell<D>(cell, low, i + j - low) - skipped_[nodes[low]]);
    }
}

template <std::size_t D, class Columns>
void EdgeResiduals::add_cell(Id c, const Mesh::Patch& patch, const Tensor& a, const Fields& state,
                             const Fields& adjoint, Sums* sums) const {
  const Id* nodes = mesh_.cell_nodes.data() + c * (D + 1);
  const auto k = cell_stiffness<D>(mesh_, c, a.data());
  // The mean of φ_a φ_b over a cell is `pair`, and that of a bubble's gradient 4 (∇φ_a + ∇φ_b) / (D + 1).
  constexpr double pair = 1.0 / ((D + 1) * (D + 2));
  const auto by_corner = [&](const Fields& fields) {
    std::array<Columns, D + 1> residuals; // NOLINT(cppcoreguidelines-pro-type-member-init)
#pragma GCC unroll 4
    for (std::size_t i = 0; i <= D; ++i) {
      Columns stiff{};
#pragma GCC unroll 4
      for (std::size_t j = 0; j <= D; ++j)
        stiff.v += k[i][j] * row_of<Columns>(fields.values, nodes[j]).v;
      residuals[i].v =
          2 * pair * mesh_.measures[c] * row_of<Columns>(fields.sources, nodes[i]).v - 4.0 / (D + 1) * stiff.v;
    }
    return residuals;
  };
  const auto of_state = by_corner(state);
  const auto of_adjoint = by_corner(adjoint);
  const std::size_t first = first_edges_[patch.first_node];
  const std::size_t count = first_edges_[patch.end_node] - first;
  for_each_edge<D>(c, [&](std::size_t i, std::size_t j, std::size_t edge) {
    Sums& sum = sums[std::min(edge - first, count)]; // Other patches' edges go to a spare.
    constexpr std::size_t ahead = 28; // A later cell's edges follow on from these, and are not yet in the cache.
    __builtin_prefetch(&sums[std::min(edge - first + ahead, count)].state, 1);
    __builtin_prefetch(&sums[std::min(edge - first + ahead, count)].energy, 1);
    sum.energy += 32 * pair * (k[i][i] + k[j][j] + k[i][j]);
    sum.cells += 1;
    reinterpret_cast<Columns&>(sum.state).v += of_state[i].v + of_state[j].v;
    reinterpret_cast<Columns&>(sum.adjoint).v += of_adjoint[i].v + of_adjoint[j].v;
  });
}

void EdgeResiduals::add_exchange(const Mesh::Patch& patch, const StateEquation& equation, const Block& outside,
                                 const Fields& state, const Fields& adjoint, Sums* sums) const {
  // An entry of the exchange matrix is a quarter of the coefficient's integral against a bubble.
  constexpr double bubble_mean = 0.6; // weighted by itself: 0.8 on a line, 0.53 on a triangle, 0.38 in a tetrahedron
  const std::vector<double>& exchange = equation.exchange();
  for (Id a = patch.first_node; a < patch.end_node && !exchange.empty(); ++a)
    for (std::size_t e = first_edges_[a]; e < first_edges_[a + 1]; ++e)
      if (const double entry = exchange[e + skipped_[a]]; entry != 0) {
        const Id b = assembler_.pattern().columns[e + skipped_[a]];
        Sums& sum = sums[e - first_edges_[patch.first_node]];
        sum.energy += 4 * entry * bubble_mean;
        for (std::size_t m = 0; m < state.values.columns(); ++m) {
          sum.state[m] += 2 * entry * (outside(a, m) + outside(b, m) - state.values(a, m) - state.values(b, m));
          sum.adjoint[m] -= 2 * entry * (adjoint.values(a, m) + adjoint.values(b, m));
        }
      }
}

void EdgeResiduals::add_boundary(const BoundaryData& data, const BoundaryCondition& condition, const Fields& state,
                                 const Fields& adjoint, std::vector<OnBoundary>& list) const {
  const Simplices facets = facets_of(mesh_, condition);
  const bool is_flux = condition.type == BoundaryCondition::Type::flux;
  const std::vector<double> flux =
      is_flux ? facets.values(condition.data, integrate_finely(mesh_, facets.list(), condition.data),
                              data.surroundings.fields)
              : std::vector<double>();
  const bool is_linear =
      condition.data.degree({0, 1, 2}).value_or(2) <= 1 || uses_names(condition.data); // Fields are taken as P1.
  const auto add = [&](std::size_t first, std::size_t i, std::size_t j) {
    Sums& sum = list.emplace_back(OnBoundary{edge(facets.nodes[first + i], facets.nodes[first + j]), {}}).sums;
    if (!is_flux) {
      const Point& a = mesh_.nodes[facets.nodes[first + i]];
      const Point& b = mesh_.nodes[facets.nodes[first + j]];
      const double missed =
          is_linear ? 0 : condition.data(scaled(rodeo::sum(a, b), 0.5)) - (condition.data(a) + condition.data(b)) / 2;
      sum.fixings = data.mode == 0 ? 1 : 0;
      for (std::size_t m = 0; m < state.values.columns() && std::isfinite(missed); ++m)
        sum.missed_values[m] = state.mix(data.mode, m) * missed;
      return;
    }
    double inflow = 0;
    for (std::size_t q = 0; q < facets.corners; ++q)
      inflow += 4 * facets.weight(first) * facets.hat(i, q) * facets.hat(j, q) * flux[first + q];
    for (std::size_t m = 0; m < state.values.columns(); ++m) {
      sum.state[m] = state.mix(data.mode, m) * inflow;
      sum.adjoint[m] = adjoint.mix(data.mode, m) * inflow;
    }
  };
  for (std::size_t first = 0; first < facets.nodes.size(); first += facets.corners)
    for (std::size_t i = 0; i < facets.corners; ++i)
      for (std::size_t j = 0; j < i; ++j)
        add(first, i, j);
}

double EdgeResiduals::Sums::product_a_cell() const {
  // On a fixed edge, the bubble's height is what the nodes miss of the prescribed value.
  double sum = 0;
  for (std::size_t m = 0; m < most_pairs; ++m)
    sum += (fixings > 0 ? missed_values[m] : state[m]) * adjoint[m];
  return sum / ((fixings > 0 ? fixings : energy) * cells);
}

std::vector<double> EdgeResiduals::products_by_edge(const StateEquation& equation, const TensorField& conductivity,
                                                    const Fields& state, const Fields& adjoint) const {
  constexpr std::size_t doubles = sizeof(Sums) / sizeof(double);
  std::vector<OnBoundary> boundary;
  for (const BoundaryData& data : equation.boundary())
    for (const BoundaryCondition& condition : data.surroundings.boundary)
      if (condition.type != BoundaryCondition::Type::transfer)
        add_boundary(data, condition, state, adjoint, boundary);
  const Block outside = outside_temperatures(equation, assembler_.pattern(), state.mix);
  std::vector<std::vector<const OnBoundary*>> by_patch(mesh_.patches.size());
  for (const OnBoundary& item : boundary)
    by_patch[std::ranges::upper_bound(mesh_.patches, item.edge, {},
                                      [&](const Mesh::Patch& patch) { return first_edges_[patch.end_node]; }) -
             mesh_.patches.begin()]
        .push_back(&item);

  std::vector<double> products(first_edges_.back());
  std::vector<Sums> shared(shared_edges_.size());
  for_each_patch(mesh_, [&](const Mesh::Patch& patch) {
    const std::size_t first = first_edges_[patch.first_node];
    const std::size_t end = first_edges_[patch.end_node];
    std::vector<Sums> sums(end - first + 1);
    with_shape(mesh_, state.values, [&](auto dimension, auto row) {
      for (const Id c : patch.cells)
        add_cell<dimension, typename decltype(row)::type>(c, patch, conductivity.get(c), state, adjoint, sums.data());
    });
    add_exchange(patch, equation, outside, state, adjoint, sums.data());
    for (const OnBoundary* item : by_patch[&patch - mesh_.patches.data()]) {
      auto* to = reinterpret_cast<double*>(&sums[item->edge - first]);
      std::transform(to, to + doubles, reinterpret_cast<const double*>(&item->sums), to, std::plus());
    }
    for (std::size_t e = first; e < end; ++e)
      products[e] = sums[e - first].product_a_cell();
    for (auto e = std::ranges::lower_bound(shared_edges_, first); e != shared_edges_.end() && *e < end; ++e)
      shared[e - shared_edges_.begin()] = sums[*e - first];
  });
  shared_.sum(reinterpret_cast<double*>(shared.data()), doubles);
  for (std::size_t k = 0; k < shared.size(); ++k)
    products[shared_edges_[k]] = shared[k].product_a_cell();
  return products;
}

void EdgeResiduals::add_products(const StateEquation& equation, const TensorField& conductivity, const Fields& state,
                                 const Fields& adjoint, std::vector<double>& in_cells) const {
  const std::vector<double> products = products_by_edge(equation, conductivity, state, adjoint);
  parallel_for(in_cells.size(), 8192, [&](std::size_t begin, std::size_t end) {
    with_dimension(mesh_.dimension, [&](auto dimension) {
      for (std::size_t c = begin; c < end; ++c) {
        double sum = 0;
        for_each_edge<dimension>(c, [&](std::size_t, std::size_t, std::size_t edge) { sum += products[edge]; });
        in_cells[c] += sum;
      }
    });
  });
}

} // namespace rodeo
