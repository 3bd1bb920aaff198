#include "evaluate/physics.hpp"

#include "base/formula/expression.hpp"
#include "evaluate/random/affine.hpp"
#include "evaluate/random/laws.hpp"
#include "fem/simplices.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {
namespace {

/// A formula is integrated along its jumps only if it has no field. This looks for jumps with the fields held constant.
void warn_of_jumps(const DiscreteProblem& problem, const Formula& formula, const SimplexList& simplices,
                   bool is_affine) {
  const Quantities& quantities = problem.quantities;
  if (!quantities.uses_field(formula) || formula.degree({0, 1, 2}) == 0)
    return;
  const Block mean = mean_of(problem.joint.law);
  Formula probe = quantities.in_outcome(formula, mean.data());
  if (is_affine) // Its terms without a field are integrated by themselves.
    probe = rewritten(probe, probe.program().expression.derivative([](Expression& extended, std::size_t variable) {
      return extended.constant(variable < first_name ? 0 : static_cast<double>(variable));
    }));
  std::vector<std::optional<double>> values(first_name);
  for (const Quantity& named : quantities.all)
    values.emplace_back(named.value(mean.data()) != 0 ? named.value(mean.data()) : 1);
  std::vector<FineIntegrals> fine;
  try {
    fine = integrate_finely(problem.mesh, simplices, rewritten(probe, probe.program().expression.with_values(values)));
  } catch (const InputError&) { // These values are made up. The samples' own are checked later.
    if (problem.mesh.ranks->count() > 1)
      throw;
  }
  if (problem.mesh.ranks->max_of(std::ranges::any_of(fine, &FineIntegrals::is_rough) ? 1 : 0) > 0)
    warn(formula.describe() + " jumps inside cells or is narrow. Because it uses a field, it is only sampled at a few "
                              "points of each, so its total may be off. Choose cells that follow or resolve it.");
}

void warn_of_formulas(const DiscreteProblem& problem, const GivenState& state) {
  const Mesh& mesh = problem.mesh;
  const SimplexList cells{mesh.corners(), mesh.cell_nodes, mesh.measures};
  if (state.load && mesh.dimension == 2 && state.load->uses(2))
    warn(state.load->describe() + " uses z, which is 0 on this 2D mesh.");
  if (state.load)
    warn_of_jumps(problem, *state.load, cells, problem.quantities.is_affine(*state.load));
  warn_of_jumps(problem, state.surroundings.absorption.value_or(Formula()), cells, false);
  for (const Formula& formula : formulas_of(state.surroundings))
    for (const Quantity* used : problem.quantities.used_by(formula))
      if (used->field && mesh.ranks->max_of(used->field->model().is_rough ? 1 : 0) > 0)
        warn(formula.describe() + " uses the field " + used->name +
             ", which jumps inside cells or is narrow. It is known only "
             "by its fit in each cell, so it may be far off there. Write its formula in place of its name.");
  for (const BoundaryCondition& condition : state.surroundings.boundary)
    if (problem.quantities.uses_field(condition.data) && condition.type != BoundaryCondition::Type::value)
      warn_of_jumps(problem, condition.data, facets_of(mesh, condition).list(), false);
}

void warn_of_guessed_reach(const DiscreteProblem& problem, const RandomLoad& load) {
  if (load.if_in_several_materials.empty())
    return;
  // One number a material: negative for the designed mixture and for its two held ones.
  std::vector<double> materials(problem.mesh.cell_count());
  for (std::size_t c = 0; c < materials.size(); ++c)
    materials[c] = problem.space.is_held(c) ? -2 - problem.initial_theta[c] : -1;
  for (std::size_t i = 0; i < problem.third.cells().size(); ++i)
    materials[problem.third.cells()[i]] = problem.third.conductivities()[i][0];
  std::array range{-HUGE_VAL, -HUGE_VAL};
  for (const Id c : load.guessed_cells)
    range = {std::max(range[0], materials.at(c)), std::max(range[1], -materials[c])};
  problem.mesh.ranks->max(range);
  if (range[0] > -range[1])
    warn(load.if_in_several_materials);
}

/// `certain` is the state's boundary data if that uses no names.
void add_state(std::size_t s, GivenState& state, std::optional<Conditions>& certain, DiscreteProblem& problem) {
  const Quantities& quantities = problem.quantities;
  RandomLoad& load = problem.loads[s];
  std::vector<std::size_t>& places = problem.joint.coefficients[s];
  if (!quantities.all.empty())
    problem.models.push_back({"states." + std::to_string(s) + ".load", places, totals_of(load, problem.mesh), {}, {}});
  const bool is_affine = state.load && quantities.is_affine(*state.load);
  const Formula affine = is_affine ? *state.load : Formula();
  add_places(quantities, {&affine, 1}, places);
  if (!problem.route.is_sampled())
    add_places(quantities, formulas_of(state.surroundings), places);
  const Block modes = is_affine || !certain || !state.model ? unit_vectors(places, problem.joint.law.size()) : Block();
  if (is_affine || load.integrals.columns() < places.size())
    add_to_load(load, affine, modes, quantities, problem.mesh);

  Block sources = std::exchange(load.integrals, {});
  if (problem.outcomes) {
    RandomLoad modes_of_load = load;
    modes_of_load.integrals = std::move(sources);
    problem.outcomes->add_state(std::move(state.surroundings), std::move(modes_of_load), places,
                                is_affine ? std::nullopt : state.load);
  } else if (certain) {
    std::vector<BoundaryData> boundary;
    boundary.push_back({0, std::move(state.surroundings), std::move(*certain)});
    problem.add_equation(std::move(boundary), std::move(sources));
  } else {
    problem.add_equation(boundary_modes(state.surroundings, modes, quantities, problem.mesh, *problem.assembler),
                         std::move(sources));
  }
}

} // namespace

void add_physics(GivenPhysics physics, DiscreteProblem& problem) {
  const Mesh& mesh = problem.mesh;
  // Boundaries come first, because their faults show at once, and a model's modes can take long.
  std::vector<std::optional<Conditions>> certain;
  for (GivenState& state : physics.states) {
    state.surroundings = with_fluxes_per_area(std::move(state.surroundings), mesh);
    certain.push_back(std::ranges::any_of(formulas_of(state.surroundings), uses_names)
                          ? std::nullopt
                          : std::optional(discretize(state.surroundings, mesh, *problem.assembler)));
    problem.loads.push_back(state.model ? load_of(*state.model, mesh) : RandomLoad());
  }
  std::vector<StateLaw> laws;
  for (std::size_t s = 0; s < physics.states.size(); ++s)
    laws.push_back({problem.loads[s].law, physics.states[s].vector});
  problem.joint = join_quantities(physics, mesh, laws, problem.quantities);
  problem.route = choose_route(physics, problem.quantities.random_variables());

  RandomConductivities conductivities(physics, problem.quantities, mesh, problem.third);
  if (problem.route.is_sampled())
    problem.outcomes =
        std::make_unique<OutcomeMaker>(mesh, *problem.assembler, problem.quantities, std::move(conductivities));
  for (std::size_t s = 0; s < physics.states.size(); ++s) {
    warn_of_formulas(problem, physics.states[s]);
    warn_of_guessed_reach(problem, problem.loads[s]);
    add_state(s, physics.states[s], certain[s], problem);
  }
}

} // namespace rodeo
