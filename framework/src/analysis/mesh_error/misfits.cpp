#include "analysis/mesh_error/misfits.hpp"

#include "base/context.hpp"
#include "base/formula/enclosure.hpp"
#include "base/formula/expression.hpp"
#include "fem/simplices.hpp"
#include "mesh/geometry.hpp"
#include "mesh/split_edges.hpp"
#include "optimize/initial_design.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

/// A selection that misplaces less follows the cells.
constexpr double negligible_misfit = 1e-3;

using Edge = std::array<Id, 2>;

/// 1 where the formula is not 0.
Formula indicator_of(const Formula& where) {
  Expression steps = where.program().expression;
  const auto last = static_cast<Expression::Ref>(steps.steps().size() - 1);
  const Expression::Ref one = steps.constant(1);
  return rewritten(where, steps.ending_at(steps.apply(Op::select, last, one, steps.constant(0))));
}

/// The cells or facets that a selection's `where` chooses among, without their quadrature points.
Simplices candidates_of(const Mesh& mesh, const Selection& selection) {
  if (selection.is_of_facets)
    return facets_of(mesh, {{}, selection.regions.value_or(std::vector<Label>()), Formula(), Formula(), {}});
  Simplices cells{mesh.corners(), {}, {}, {}};
  for (const Id c : select_cells(mesh, {selection.regions, {}, selection.origin})) {
    cells.nodes.insert(cells.nodes.end(), mesh.cell(c), mesh.cell(c + 1));
    cells.measures.push_back(mesh.measures[c]);
  }
  return cells;
}

struct Coverage {
  Misfit misfit;
  std::vector<std::vector<Id>> straddling; // the corners of each cell or facet that is partly in
};

Coverage coverage_of(const Mesh& mesh, const Selection& selection) {
  const MutedWarnings muted;
  const Formula inside = indicator_of(selection.where.value_or(Formula(1)));
  const Simplices all = candidates_of(mesh, selection);
  const auto corners_of = [&](std::size_t s) { return Span<const Id>(&all.nodes[s * all.corners], all.corners); };
  std::vector<Point> centres(all.measures.size());
  for (std::size_t s = 0; s < centres.size(); ++s)
    centres[s] = point_within(mesh, corners_of(s), [&](std::size_t) { return 1 / static_cast<double>(all.corners); });
  const std::vector<double> chosen = field_values(inside, centres);

  Coverage coverage;
  std::array<double, 4> sums{std::accumulate(all.measures.begin(), all.measures.end(), 0.0),
                             std::inner_product(chosen.begin(), chosen.end(), all.measures.begin(), 0.0), 0, 0};
  auto& [whole, on_mesh, missing, misplaced] = sums;
  for (const FineIntegrals& fine : integrate_finely(mesh, all.list(), inside))
    if (const double gap = fine.mean() - chosen[fine.simplex]; std::abs(gap) > 1e-6) {
      missing += gap * all.measures[fine.simplex];
      misplaced += std::abs(gap) * all.measures[fine.simplex];
      coverage.straddling.emplace_back(corners_of(fine.simplex).begin(), corners_of(fine.simplex).end());
    }
  mesh.ranks->sum(sums);
  const double size = on_mesh + missing;
  coverage.misfit = {selection, on_mesh / size, misplaced / std::max(std::min(size, whole - size), 1e-12 * whole)};
  return coverage;
}

/// The share of the way along an edge at which the formula takes another branch.
std::optional<double> crossing_of(const Formula& where, const Point& from, const Point& to) {
  std::array<CornerValues, 3> coordinates{};
  for (std::size_t axis = 0; axis < 3; ++axis)
    coordinates[axis] = {from[axis], to[axis], to[axis], to[axis]};
  const Enclosure enclosure = enclose(where, coordinates);
  if (!enclosure.may_jump || !enclosure.edge || !enclosure.edge->changes_sign())
    return std::nullopt;
  const double share = enclosure.edge->linear[0] / (enclosure.edge->linear[0] - enclosure.edge->linear[1]);
  const double margin = enclosure.edge->is_linear() ? 1e-4 : 0.02; // A curve's place is too rough to be worth a sliver.
  return share > margin && share < 1 - margin ? std::optional(share) : std::nullopt;
}

/// A simplex whose edges miss the formula's is halved.
void add_cuts(const Mesh& mesh, const Formula& where, Span<const Id> corners, std::map<Edge, double>& cuts) {
  std::pair<double, Edge> longest{};
  bool is_cut = false;
  for (const Id a : corners)
    for (const Id b : corners)
      if (a < b) {
        longest = std::max(longest, {length(difference(mesh.nodes[a], mesh.nodes[b])), {a, b}});
        if (const std::optional<double> share = crossing_of(where, mesh.nodes[a], mesh.nodes[b])) {
          cuts[{a, b}] = *share;
          is_cut = true;
        }
      }
  if (!is_cut)
    cuts.emplace(longest.second, 0.5);
}

/// Planes are followed exactly, and curves well enough for the one digit of an estimate.
SplitMesh cut_along(const Mesh& mesh, const std::vector<Misfit>& misfits) {
  constexpr double enough = 0.05; // of what was misplaced
  constexpr int most_rounds = 8;
  const std::size_t most_cells = 3 * mesh.cell_count() + 50000;
  SplitMesh cut{mesh, select_cells(mesh, {}), {}};
  for (int round = 0; round < most_rounds && cut.parents.size() < most_cells; ++round) {
    std::map<Edge, double> cuts;
    for (const Misfit& first : misfits)
      if (const Coverage now = coverage_of(cut.mesh, first.selection);
          now.misfit.misplaced > enough * std::min(first.misplaced, 0.2))
        for (const std::vector<Id>& corners : now.straddling)
          add_cuts(cut.mesh, first.selection.where.value_or(Formula()), corners, cuts);
    if (cuts.empty())
      break;
    SplitMesh finer = split_edges(cut.mesh, select_cells(cut.mesh, {}), [&](Id a, Id b) {
      const auto found = cuts.find({a, b});
      return found == cuts.end() ? std::nullopt : std::optional(found->second);
    });
    for (Id& parent : finer.parents)
      parent = cut.parents[parent];
    cut = std::move(finer);
  }
  cut.mesh.cut_box = mesh.box ? mesh.box : mesh.cut_box;
  return cut;
}

/// What a held cell gives up takes the design of a free neighbour.
Design carried_over(const DiscreteProblem& problem, const Design& design, const DiscreteProblem& cut,
                    Span<const Id> parents) {
  const Mesh& mesh = problem.mesh;
  std::vector<std::optional<Id>> free_at(mesh.nodes.size());
  for (std::size_t k = 0; k < mesh.cell_nodes.size(); ++k)
    if (!problem.space.is_held(k / mesh.corners()))
      free_at[mesh.cell_nodes[k]] = static_cast<Id>(k / mesh.corners());
  Design copy(mesh.dimension, parents.size());
  for (std::size_t c = 0; c < parents.size(); ++c) {
    Id source = parents[c];
    const auto remoteness = [&](Id node) {
      return free_at[node] ? length(difference(mesh.nodes[node], centre(cut.mesh, c))) : HUGE_VAL;
    };
    if (problem.space.is_held(source))
      source =
          free_at[std::ranges::min(Span<const Id>(mesh.cell(source), mesh.corners()), {}, remoteness)].value_or(source);
    copy.theta[c] = design.theta[source];
    copy.conductivity.set(c, design.conductivity.get(source));
  }
  return copy;
}

} // namespace

std::vector<Misfit> find_misfits(const Mesh& mesh, const std::vector<Selection>& selections) {
  std::vector<Misfit> misfits;
  for (const Selection& selection : selections)
    if (Misfit misfit = coverage_of(mesh, selection).misfit; misfit.misplaced > negligible_misfit)
      misfits.push_back(std::move(misfit));
  std::ranges::stable_sort(misfits, std::greater(), &Misfit::misplaced);
  return misfits;
}

std::vector<double> misfit_errors(const DiscreteProblem& problem, const Design& design, double risk,
                                  const std::vector<Misfit>& misfits,
                                  const std::function<std::unique_ptr<DiscreteProblem>(Mesh)>& remesh) {
  auto [mesh, parents, ends] = cut_along(problem.mesh, misfits);
  const std::unique_ptr<DiscreteProblem> cut = remesh(std::move(mesh));
  Evaluator evaluator(*cut);
  evaluator.allow_stopping(true);
  const Design carried = with_held_cells(*cut, carried_over(problem, design, *cut, parents));
  const double change = std::abs(evaluator.evaluate(carried, {}, evaluator.rough_tolerance()).risk - risk);
  const double added = risk != 0 ? change / std::abs(risk) : (change > 0 ? 1 : 0);

  std::vector<double> in_cells(problem.mesh.cell_count());
  const auto pieces = static_cast<double>(parents.size() - problem.mesh.cell_count());
  for (std::size_t c = 1; c < parents.size(); ++c)
    in_cells[parents[c]] += parents[c] == parents[c - 1] ? added / pieces : 0;
  return in_cells;
}

} // namespace rodeo
