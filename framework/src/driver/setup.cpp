#include "driver/setup.hpp"

#include "base/context.hpp"
#include "base/text.hpp"
#include "base/threads.hpp"
#include "evaluate/physics.hpp"
#include "evaluate/random/laws.hpp"
#include "evaluate/samples/survey.hpp"
#include "io/meshes/build_mesh.hpp"
#include "io/results/stored_design.hpp"
#include "io/scenario/physics.hpp"
#include "io/scenario/values.hpp"
#include "mesh/locator.hpp"
#include "plugins/parameters_node.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <unistd.h>

namespace rodeo {
namespace {

std::string block_for(const std::string& plugin) { return R"({"plugin": ")" + plugin + R"("})"; }

/// Unless the scenario has one, it gets the first of these plugins that is installed, or else the last.
void choose_plugin(CheckedScenario& scenario, Kind kind, const std::vector<std::string>& names) {
  const std::vector<std::string> installed = scenario.registry().names(kind);
  scenario.set_default(kind_name(kind), block_for(*std::find_first_of(names.begin(), names.end() - 1, installed.begin(),
                                                                      installed.end())));
}

void choose_solver(CheckedScenario& scenario, std::size_t ranks) {
  choose_plugin(scenario, Kind::solver,
                ranks == 1 ? std::vector<std::string>{"multigrid", "cholesky", "trilinos"}
                           : std::vector<std::string>{"trilinos"});
}

/// For what the scenario's own sampler cannot give.
Loaded<Sampler> spare_sampler(const Registry& registry, const Law& law) {
  const char* name = law.factors.size() < 1000 ? "sobol" : "monte_carlo";
  return registry.create<Sampler>(view(json::object{{"plugin", name}, {"samples", 16384}, {"seed", 1}}, "report"));
}

void choose_sampler(CheckedScenario& scenario, DiscreteProblem& problem) {
  const JointLaw& joint = problem.joint;
  if (!scenario.has("sampler")) {
    const bool is_sampled = problem.route.is_sampled();
    const double most_combinations = is_sampled ? 4096 : 1e7;
    const double outcomes = joint.outcome_count();
    const bool lists_all = std::isfinite(outcomes) && (joint.law.factors.size() < 2 || outcomes <= most_combinations);
    const std::string sobol = is_sampled ? R"({"plugin": "sobol", "samples": 1024})" : block_for("sobol");
    scenario.set_default("sampler", lists_all ? block_for("all_outcomes") : sobol);
    problem.sampler = scenario.registry().create<Sampler>(scenario["sampler"]);
  }
  if (problem.method() == Sampler::Method::integral && problem.route.is_sampled())
    scenario["sampler"].fail("\"" + problem.sampler.name() + "\" needs states that are affine in what is random, and " +
                             problem.route.cause +
                             " makes them not so. Use a sampler that draws samples, such as sobol.");
  problem.sampler.call(&Sampler::check, joint.law);
  if (problem.method() != Sampler::Method::integral)
    problem.samples = problem.draw(0);
  else if (!problem.objective.call(&Objective::is_quadratic))
    scenario["sampler"].fail("\"" + problem.sampler.name() +
                             "\" needs an objective that is quadratic in the loads, and this \"" +
                             problem.objective.name() + "\" is not. Use a sampler that draws samples, such as sobol.");
  if (problem.method() == Sampler::Method::random && !joint.law.factors.empty())
    problem.validator = problem.sampler;
  if (problem.method() == Sampler::Method::fixed &&
      static_cast<double>(problem.samples.z.rows()) < joint.outcome_count())
    problem.validator = spare_sampler(scenario.registry(), joint.law);
}

/// Also marks the held cells, and sets the volume.
void set_initial_design(const CheckedScenario& scenario, DiscreteProblem& problem) {
  DesignSpace& space = problem.space;
  const bool has_fraction = scenario.has("volume") && scenario["volume"].has("alpha_fraction");
  const double fraction = has_fraction ? scenario["volume"]["alpha_fraction"].number() : 0.5;
  const bool has_theta = scenario.has("initial") && scenario["initial"].has("theta");
  problem.initial_theta = given_theta(space.mesh, has_theta ? scenario["initial"]["theta"].field() : Formula(fraction));
  for (const Parameters& entry : scenario.has("hold") ? scenario["hold"].items() : std::vector<Parameters>())
    hold(read_hold(entry, variables_of(scenario.root())), problem);
  const bool has_design = scenario.has("initial") && scenario["initial"].has("design");
  if (has_design) {
    Design design = with_held_cells(problem, load_design(scenario["initial"]["design"].text(), problem));
    problem.initial_theta = std::move(design.theta);
    problem.initial_conductivity = std::move(design.conductivity);
  }
  if (has_fraction)
    space.alpha_fraction = fraction * problem.third.designed_share();
  if (scenario.has("volume") && scenario.has("hold"))
    require_reachable_volume(problem, origin_of(scenario["volume"][has_fraction ? "alpha_fraction" : "least"]));
  if (!has_theta && !has_design && !meets_volume(space, problem.initial_theta))
    shift_to_volume(space, problem.initial_theta);
}

void create_plugins(const CheckedScenario& scenario, DiscreteProblem& problem) {
  const Registry& registry = scenario.registry();
  problem.objective = registry.create<Objective>(scenario["objective"]);
  problem.risk = registry.create<RiskMeasure>(scenario["risk"]);
  problem.updater = registry.create<DesignUpdater>(scenario["updater"]);
  if (scenario.has("sampler"))
    problem.sampler = registry.create<Sampler>(scenario["sampler"]);
}

std::shared_ptr<const Ranks> join_through_solver(CheckedScenario& scenario, const Communicator& communicator) {
  choose_solver(scenario, communicator.size);
  const Loaded<StateSolver> solver = scenario.registry().create<StateSolver>(scenario["solver"]);
  auto ranks = communicator.handle ? solver.call(&StateSolver::join_communicator, *communicator.handle)
                                   : solver.call(&StateSolver::join_ranks);
  if (!ranks)
    scenario["solver"]["plugin"].fail(
        fmt::format("{} is a serial-only solver{}, but this run has {} MPI ranks. Use the solver "
                    "trilinos, or run without mpirun.",
                    quoted_text(solver.name()), communicator.handle ? " or takes no communicator from a host" : "",
                    communicator.size));
  return ranks;
}

std::size_t ranks_on_this_machine(const Ranks& ranks) {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  const std::vector<std::string> names = ranks.gather(name.data());
  const std::multiset<std::string> machines(names.begin(), names.end());
  std::vector<double> counts(ranks.count());
  for (std::size_t rank = 0; rank < names.size(); ++rank)
    counts[rank] = static_cast<double>(machines.count(names[rank]));
  ranks.sum(counts);
  return static_cast<std::size_t>(counts[ranks.rank()]);
}

} // namespace

std::shared_ptr<const Ranks> join_ranks(CheckedScenario& scenario, const Communicator& communicator) {
  if (communicator.size <= 1)
    return std::make_shared<Ranks>();
  const bool shares_samples = scenario.has("random") && has_helper("mpi") && [&] {
    const MutedWarnings muted; // set_up() reads the same tables.
    return foresee_route(read_physics(scenario)).is_sampled();
  }();
  auto ranks = shares_samples ? mpi_ranks(communicator.handle) : join_through_solver(scenario, communicator);
  if (communicator.on_join)
    communicator.on_join(ranks);
  if (ranks->count() != communicator.size)
    throw InputError(fmt::format("the run is to have {} ranks, but MPI has {}.", communicator.size, ranks->count()));
  if (Context* context = Context::current())
    context->ranks_on_machine = ranks_on_this_machine(*ranks);
  return ranks;
}

std::shared_ptr<const Ranks> mpi_ranks(std::optional<int> handle) {
  using Join = void(const int*, std::shared_ptr<const Ranks>*);
  std::shared_ptr<const Ranks> ranks;
  if (has_helper("mpi"))
    reinterpret_cast<Join*>(helper_function("mpi", "rodeo_join_ranks"))(handle ? &*handle : nullptr, &ranks);
  return ranks;
}

std::unique_ptr<DiscreteProblem> set_up(CheckedScenario& scenario, const std::shared_ptr<const Ranks>& all_ranks,
                                        std::optional<Mesh> given_mesh) {
  GivenPhysics physics = read_physics(scenario);
  auto problem = std::make_unique<DiscreteProblem>();
  std::shared_ptr<const Ranks> ranks = all_ranks; // those that share the mesh
  if (foresee_route(physics).is_sampled())
    std::swap(ranks, problem->sample_ranks);
  choose_solver(scenario, ranks->count());
  choose_plugin(scenario, Kind::updater, {"automatic", "optimality_criteria"});
  std::size_t modes = physics.states.size();
  for (const GivenState& state : physics.states)
    modes += state.model ? state.model->call(&StochasticModel::expected_modes) : 0;
  for (const GivenQuantity& quantity : physics.quantities)
    modes += quantity.model ? quantity.model->call(&StochasticModel::expected_modes) : 1;
  create_plugins(scenario, *problem);
  problem->aids = read_aids(scenario.root());

  DesignSpace& space = problem->space;
  if (scenario.has("regularizer")) {
    space.regularizer = Regularizer(scenario["regularizer"].formula({"theta"}));
    problem->regularizer_origin = origin_of(scenario["regularizer"]);
  }
  problem->mesh = given_mesh ? std::move(*given_mesh) : build_mesh(scenario["mesh"], ranks, [&](const MeshSize& size) {
    require_memory(origin_of(scenario["mesh"]), size, modes, ranks->count(),
                   "Use fewer cells, a lower refine or fewer terms, or more machines.");
  });
  const Mesh& mesh = problem->mesh;
  space.composites = {scenario["materials"]["alpha"].number(), scenario["materials"]["beta"].number(), mesh.dimension};
  set_initial_design(scenario, *problem);

  problem->assembler = std::make_unique<Assembler>(mesh);
  problem->make_solver = [&registry = scenario.registry(), block = scenario["solver"]] {
    return registry.create<StateSolver>(block);
  };
  const std::size_t states = physics.states.size();
  add_physics(std::move(physics), *problem);
  problem->objective.call(&Objective::prepare, ObjectiveSetup{mesh, states});
  choose_sampler(scenario, *problem);
  warn_of_unseen_values(problem->quantities, problem->samples);
  if (problem->route.is_sampled())
    survey_samples(*problem);
  return problem;
}

Loaded<RiskMeasure> cvar_at(const Registry& registry, double tail) {
  return registry.create<RiskMeasure>(view(json::object{{"plugin", "cvar"}, {"tail", tail}}, "report"));
}

Loaded<StateSolver> flux_solver(const CheckedScenario& scenario, const Mesh& mesh) {
  const Registry& registry = scenario.registry();
  const std::size_t most_cells = mesh.dimension == 2 ? 2000000 : 100000; // a factor of about half a gigabyte
  if (mesh.ranks->count() == 1 && mesh.whole.cells <= most_cells &&
      std::ranges::count(registry.names(Kind::solver), "cholesky") > 0)
    return registry.create<StateSolver>(view(json::object{{"plugin", "cholesky"}}, "certify"));
  return registry.create<StateSolver>(scenario["solver"]);
}

Profiler profiler_for(const CheckedScenario& scenario, const DiscreteProblem& problem) {
  const Registry& registry = scenario.registry();
  Profiler profiler;
  profiler.tail = reported_tail(scenario["risk"]);
  profiler.cvar = cvar_at(registry, profiler.tail);
  profiler.sampler = spare_sampler(registry, problem.joint.law);
  return profiler;
}

std::unique_ptr<DiscreteProblem> remeshed(const CheckedScenario& scenario, std::optional<Mesh> mesh) {
  const std::vector<std::string> changes{"initial=null", "manufacture=null", "volume=null",
                                         fmt::format("mesh.refine={}", scenario["mesh"]["refine"].integer() + 1)};
  Context silent(thread_count()); // It would repeat what the run has said.
  silent.attachments = Context::current() != nullptr ? Context::current()->attachments : silent.attachments;
  const Context::Scope scope(silent);
  CheckedScenario changed(scenario.text(), scenario.root().place(), "/", changes, scenario.registry());
  return set_up(changed, std::make_shared<Ranks>(), std::move(mesh));
}

PartRequest part_request(const CheckedScenario& scenario, const Mesh& composite) {
  const Parameters size = scenario["manufacture"]["feature_size"];
  const auto remesh = [&](Mesh mesh) {
    mesh.where_point = std::bind_front(&Locator::centre_near, std::make_shared<Locator>(composite));
    return remeshed(scenario, std::move(mesh));
  };
  return {size.number(), origin_of(size), has_jumps(scenario.root()), read_risk_limit(scenario.root()), remesh};
}

} // namespace rodeo
