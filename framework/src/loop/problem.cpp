#include "loop/problem.hpp"

#include "loop/initial_design.hpp"
#include "loop/memory.hpp"
#include "loop/ranks.hpp"
#include "mesh/build_mesh.hpp"
#include "support/numbers.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

std::string block_for(const std::string& plugin) { return R"({"plugin": ")" + plugin + R"("})"; }

std::string default_solver(const Registry& registry) {
  const std::vector<std::string> installed = registry.names(Kind::solver);
  if (launched_ranks() == 1)
    for (const char* name : {"multigrid", "cholesky"})
      if (std::ranges::count(installed, name) > 0)
        return name;
  return "trilinos";
}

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

Problem::Problem(Scenario given) : scenario(std::move(given)), space{mesh, {}, Regularizer(), {}, {}} {
  const Registry& registry = scenario.registry();
  scenario.set_default("solver", block_for(default_solver(registry)));
  const std::shared_ptr<const Ranks> ranks = join_ranks(registry, scenario["solver"]);

  const std::vector<Parameters> states = scenario["states"].items();
  std::size_t modes = states.size();
  for (const Parameters& state : states)
    modes +=
        models.emplace_back(registry.create<StochasticModel>(state["load"])).call(&StochasticModel::expected_modes);
  objective = registry.create<Objective>(scenario["objective"]);
  risk = registry.create<RiskMeasure>(scenario["risk"]);
  updater = registry.create<DesignUpdater>(scenario["updater"]);
  if (scenario.has("sampler"))
    sampler = registry.create<Sampler>(scenario["sampler"]);
  if (scenario.has("regularizer"))
    space.regularizer = Regularizer(scenario["regularizer"].formula({"theta"}));
  if (scenario.has("volume"))
    space.alpha_fraction = scenario["volume"]["alpha_fraction"].number();

  mesh = build_mesh(scenario["mesh"], ranks, [&](const MeshSize& size) {
    require_memory(scenario["mesh"], size, modes, "Use fewer cells, a lower refine or fewer terms, or more machines.");
  });
  space.composites = {scenario["materials"]["alpha"].number(), scenario["materials"]["beta"].number(), mesh.dimension};
  initial = initial_design(scenario, space);

  assembler = std::make_unique<Assembler>(mesh);
  for (std::size_t s = 0; s < states.size(); ++s)
    add_state(states[s], models[s]);
  objective.call(&Objective::prepare, ObjectiveSetup{mesh, states.size()});

  std::vector<const Law*> laws;
  laws.reserve(loads.size());
  for (const RandomLoad& load : loads)
    laws.push_back(&load.law);
  joint = join_laws(laws, states);
  choose_sampler();
  plugin_versions = registry.versions_in_use();
}

double variance_kept(const RandomLoad& load) {
  return std::accumulate(load.spectrum.begin(), load.spectrum.end(), 0.0) / load.total_variance;
}

void Problem::add_state(const Parameters& state, const Loaded<StochasticModel>& model) {
  Conditions conditions = read_conditions(state, mesh, *assembler);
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
  if (!all_finite(sources))
    model.fail("gave a load with NaN or infinity.");

  auto shared = std::ranges::find_if(operators, [&](const auto& matrix) { return matrix->suits(conditions); });
  if (shared == operators.end())
    shared = operators.insert(
        shared, std::make_shared<LinearOperator>(mesh, *assembler, conditions,
                                                 scenario.registry().create<StateSolver>(scenario["solver"])));
  equations.emplace_back(*shared, std::move(conditions), std::move(sources));
}

void Problem::choose_sampler() {
  if (!scenario.has("sampler")) {
    constexpr double most_combinations = 1e7;
    double outcomes = 1;
    for (const RandomFactor& factor : joint.law.factors)
      outcomes *= static_cast<double>(factor.table.rows());
    const bool lists_all = joint.is_finite() && (joint.law.factors.size() < 2 || outcomes <= most_combinations);
    scenario.set_default("sampler", block_for(lists_all ? "all_outcomes" : "sobol"));
    sampler = scenario.registry().create<Sampler>(scenario["sampler"]);
  }
  sampler.call(&Sampler::check, joint.law);
  if (method() != Sampler::Method::integral)
    samples = draw(0);
  else if (!objective.call(&Objective::is_quadratic))
    scenario["sampler"].fail("\"" + sampler.name() +
                             "\" needs an objective that is quadratic in the loads, and this \"" + objective.name() +
                             "\" is not. Use a sampler that draws samples, such as sobol.");
}

Samples Problem::draw(std::uint64_t stream, std::size_t count) const {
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
