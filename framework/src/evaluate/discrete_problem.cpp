#include "evaluate/discrete_problem.hpp"

#include "base/numbers.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo {

TensorField isotropic_tensors(const Composites& materials, Span<const double> theta) {
  TensorField tensors(materials.dimension, theta.size());
  parallel_for(theta.size(), 8192, [&](std::size_t begin, std::size_t end) {
    Tensor tensor{};
    for (std::size_t c = begin; c < end; ++c)
      tensors.set(c, c > begin && theta[c] == theta[c - 1] ? tensor : tensor = materials.isotropic(theta[c]));
  });
  return tensors;
}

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
    const Block means = problem.joint.mean_of_state(s);
    const std::vector<double>& totals = problem.equations[s].totals();
    powers.push_back(std::inner_product(totals.begin(), totals.end(), means.data(), 0.0));
  }
  problem.mesh.ranks->sum(powers);
  return powers;
}

double variance_kept(const RandomLoad& load) {
  return std::accumulate(load.spectrum.begin(), load.spectrum.end(), 0.0) / load.total_variance;
}

Design DiscreteProblem::initial_design() const {
  Design design;
  design.theta = initial_theta;
  design.conductivity = initial_conductivity;
  if (design.conductivity.size() == 0)
    design.conductivity = isotropic_tensors(space.composites, initial_theta);
  return design;
}

void DiscreteProblem::add_equation(std::vector<BoundaryData> boundary, Block sources) {
  const Conditions& conditions = boundary[0].conditions;
  if (mesh.ranks->max_of(std::ranges::count(conditions.fixed, 0) > 0 ? 1 : 0) == 0)
    warn(boundary[0].surroundings.origin.place +
         ": the boundary fixes every node, so nothing is left to solve for and the load has "
         "no effect. The mesh is one cell thick. Refine it so that it has nodes inside, or fix fewer sides.");
  auto shared = std::ranges::find_if(operators, [&](const auto& matrix) { return matrix->suits(conditions); });
  if (shared == operators.end())
    shared = operators.insert(shared, std::make_shared<LinearOperator>(mesh, *assembler, conditions, make_solver()));
  equations.emplace_back(*shared, std::move(boundary), std::move(sources));
}

Samples DiscreteProblem::draw(const Loaded<Sampler>& from, std::uint64_t stream, std::size_t count) const {
  if (joint.law.factors.empty())
    return Samples::from_uniforms(joint.law, Block(1, 0));
  Samples drawn = from.call(&Sampler::draw, DrawRequest{joint.law, stream, count});
  if (drawn.z.columns() != joint.law.size() || drawn.z.rows() != drawn.probabilities.size())
    from.fail("gave samples of the wrong size: z needs a row a probability, and law.size() columns.");
  if (!all_finite(drawn.z))
    from.fail("gave a sample with NaN or infinity.");
  for (std::size_t s = 0; s < drawn.z.rows(); ++s)
    if (drawn.z(s, 0) != 1)
      from.fail("gave a sample whose column 0 is not 1.");
  if (!is_distribution(drawn.probabilities))
    from.fail("gave probabilities that are not positive with sum 1.");
  if (joint.copula)
    joint.copula->apply(drawn.z, joint.correlated);
  return drawn;
}

} // namespace rodeo
