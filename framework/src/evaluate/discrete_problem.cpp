#include "evaluate/discrete_problem.hpp"

#include "base/numbers.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

bool is_distribution(const std::vector<double>& probabilities) {
  return std::ranges::all_of(probabilities, [](double p) { return p > 0; }) &&
         std::abs(std::accumulate(probabilities.begin(), probabilities.end(), 0.0) - 1) < 1e-7;
}

/// Outside call(), a failure in the model's own function would not name it.
Integrand attributed(Integrand fields, const Loaded<StochasticModel>& model, std::size_t corners, std::size_t columns) {
  return [fields = std::move(fields), model, corners, columns](Span<const Id> cells) {
    Block values = model.guard([&] { return fields(cells); });
    if (values.rows() != cells.size() * corners || values.columns() != columns)
      model.fail("gave fields of the wrong size: they need a row a quadrature point, and law.size() columns.");
    return values;
  };
}

} // namespace

std::vector<double> cells_at_cooling_edges(const DiscreteProblem& problem, const Lumping& lumping) {
  const Mesh& mesh = problem.mesh;
  Block marks(mesh.nodes.size(), 2); // the sum of the facets' errors, and their number
  for (const StateEquation& equation : problem.equations)
    for (const CoolingEdge& edge : equation.conditions().cooling_edges) {
      const double across = mesh.dimension == 2 ? 1 : std::sqrt(facet_measure(mesh, edge.nodes.data()));
      const double coldness =
          edge.least_conductance / (edge.least_conductance + problem.space.composites.beta * across);
      for (const Id node : Span<const Id>(edge.nodes.data(), mesh.dimension)) {
        marks(node, 0) += edge.warm_share * coldness;
        marks(node, 1) += 1;
      }
    }
  marks = lumping.densities(std::move(marks));
  std::vector<double> cells(mesh.cell_count());
  for (std::size_t c = 0; c < cells.size(); ++c)
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
      if (marks(node, 1) > 0)
        cells[c] = std::max(cells[c], marks(node, 0) / marks(node, 1));
  return cells;
}

std::vector<double> mean_powers(const DiscreteProblem& problem) {
  std::vector<double> powers;
  for (std::size_t s = 0; s < problem.equations.size(); ++s) {
    const Block means = mean_of(problem.loads[s].law);
    const std::vector<double>& totals = problem.equations[s].totals();
    powers.push_back(std::inner_product(totals.begin(), totals.end(), means.data(), 0.0));
  }
  problem.mesh.ranks->sum(powers);
  return powers;
}

double variance_kept(const RandomLoad& load) {
  return std::accumulate(load.spectrum.begin(), load.spectrum.end(), 0.0) / load.total_variance;
}

void DiscreteProblem::add_state(const Surroundings& surroundings, const Loaded<StochasticModel>& model,
                                const std::function<Loaded<StateSolver>()>& make_solver) {
  Conditions conditions = discretize(surroundings, mesh, *assembler);
  if (mesh.ranks->max_of(std::ranges::count(conditions.fixed, 0) > 0 ? 1 : 0) == 0)
    warn(surroundings.origin.place +
         ": the boundary fixes every node, so nothing is left to solve for and the load has "
         "no effect. The mesh is one cell thick. Refine it so that it has nodes inside, or fix fewer sides.");
  RandomLoad& load = loads.emplace_back(model.call(&StochasticModel::discretize, mesh));
  if (!load.fields)
    model.fail("gave no fields.");
  for (const RandomFactor& factor : load.law.factors)
    if (factor.is_table() &&
        (factor.table.rows() != factor.probabilities.size() || !is_distribution(factor.probabilities)))
      model.fail("gave a table of the wrong size, or whose probabilities are not positive with sum 1.");
  load.fields = attributed(load.fields, model, mesh.corners(), load.law.size());
  Block sources = load.integrals.empty() ? integrate_against_hats(mesh, load.law.size(), load.fields)
                                         : std::exchange(load.integrals, {});
  if (sources.rows() != mesh.nodes.size() || sources.columns() != load.law.size())
    model.fail("gave integrals of the wrong size: they need a row a node, and law.size() columns.");
  if (load.interpolated &&
      (load.interpolated->rows() != sources.rows() || load.interpolated->columns() != sources.columns()))
    model.fail("gave interpolated fields of the wrong size: they need a row a node, and law.size() columns.");
  if (!load.squares.empty() && (load.squares.rows() != sources.rows() || load.squares.columns() != sources.columns()))
    model.fail("gave squares of the wrong size: they need a row a node, and law.size() columns.");
  if (!all_finite(sources))
    model.fail("gave a load with NaN or infinity.");

  auto shared = std::ranges::find_if(operators, [&](const auto& matrix) { return matrix->suits(conditions); });
  if (shared == operators.end())
    shared = operators.insert(shared, std::make_shared<LinearOperator>(mesh, *assembler, conditions, make_solver()));
  equations.emplace_back(*shared, surroundings, std::move(conditions), std::move(sources));
}

Samples DiscreteProblem::draw(std::uint64_t stream, std::size_t count) const {
  if (joint.law.factors.empty())
    return Samples::from_uniforms(joint.law, Block(1, 0));
  Samples drawn = sampler.call(&Sampler::draw, DrawRequest{joint.law, stream, count});
  if (drawn.z.columns() != joint.law.size() || drawn.z.rows() != drawn.probabilities.size())
    sampler.fail("gave samples of the wrong size: z needs a row a probability, and law.size() columns.");
  if (!all_finite(drawn.z))
    sampler.fail("gave a sample with NaN or infinity.");
  for (std::size_t s = 0; s < drawn.z.rows(); ++s)
    if (drawn.z(s, 0) != 1)
      sampler.fail("gave a sample whose column 0 is not 1.");
  if (!is_distribution(drawn.probabilities))
    sampler.fail("gave probabilities that are not positive with sum 1.");
  return drawn;
}

} // namespace rodeo
