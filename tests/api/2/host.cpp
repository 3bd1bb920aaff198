// Every public name that release 2 added, as a host program. Structs are filled by position, which fixes the order of
// their members. Its argument is scenarios/cooling.json, and it saves a result in the working folder.
#include <rodeo/design_updater.hpp>
#include <rodeo/message.hpp>
#include <rodeo/objective.hpp>
#include <rodeo/options.hpp>
#include <rodeo/problem.hpp>
#include <rodeo/regions.hpp>
#include <rodeo/result.hpp>
#include <rodeo/scenario.hpp>
#include <rodeo/state_solver.hpp>
#include <rodeo/tail.hpp>
#include <rodeo/value.hpp>

#include <cmath>
#include <filesystem>
#include <iostream>

#if __has_include(<mpi.h>)
#include <rodeo/mpi.hpp>
static_assert(std::is_same_v<decltype(rodeo::communicator(MPI_COMM_WORLD)), rodeo::Communicator>);
#endif

#define EXPECT(condition) ((condition) ? void() : throw rodeo::Error("release 2 promised " #condition))

namespace {

using namespace rodeo;

bool near(double a, double b) { return std::abs(a - b) <= 1e-6 * std::abs(b); }

/// The mean of CVaR and of another risk.
class Blend final : public RiskMeasure {
public:
  static void declare(Declaration& plugin) {
    declare_level(plugin);
    plugin.risk("other", "");
  }
  explicit Blend(const Parameters& parameters) : tail_(read_tail(parameters)), other_(parameters["other"].risk()) {}

  double evaluate(const Outcomes& outcomes, Span<double> pi) const override {
    const double other = other_->evaluate(outcomes, pi);
    for (double& weight : pi)
      weight /= 2;
    return other / 2 + add_cvar(outcomes, tail_, 0.5, pi);
  }

private:
  double tail_;
  std::shared_ptr<const RiskMeasure> other_;
};

class Heater final : public StochasticModel {
public:
  static void declare(Declaration& plugin) {
    declare_region(plugin);
    plugin.field("mean", "").added_to_load();
  }
  explicit Heater(const Parameters& parameters) : block_(parameters) {}

  RandomLoad discretize(const Mesh& mesh) const override {
    EXPECT(2 * cells_of_region(block_, mesh).size() == mesh.cell_count() && mesh.tiles.size() == mesh.cell_count());
    const RandomLoad load = formula_load(mesh, {block_["mean"].field()});
    return {load.law, load.fields, load.integrals, {}, 0, load.interpolated, load.is_rough, load.squares};
  }

private:
  Parameters block_;
};

struct Loss : Objective {
  int sign_of_work() const override { return Objective::sign_of_work(); }
  std::optional<double> zero_of_work() const override { return Objective::zero_of_work(); }
  bool is_peak() const override { return Objective::is_peak(); }
  ObjectiveDerivative derivative(const Solution& /*solution*/, const Weighting& given) const override {
    const Weighting same{given.moments, given.samples, given.weights, given.smoothing, given.losses, given.needs_theta};
    return {{}, {}, {same.smoothing}};
  }
};

struct Solver : StateSolver {
  void set_matrix(const LinearSystem& /*system*/) override {}
  SolveReport solve(const SolveRequest& /*request*/) override { return {}; }
  std::shared_ptr<const Ranks> join_communicator(int handle) override { return StateSolver::join_communicator(handle); }
  Preconditioner preconditioner() override { return StateSolver::preconditioner(); }
};

static_assert(std::is_invocable_v<Preconditioner, Span<const float>, Span<float>>);
static_assert(std::is_same_v<decltype(UpdateRequest::is_like_energy), bool>);

void check_defaults_and_tails() {
  EXPECT(Loss().sign_of_work() == 0 && !Loss().zero_of_work() && !Loss().is_peak());
  EXPECT(!Solver().join_communicator(0) && !Solver().preconditioner());

  const std::vector<double> losses{3, 1, 3, 7};
  const std::vector<double> probabilities(4, 0.25);
  const Outcomes outcomes{losses, probabilities, {}};
  const auto [value, above, at] = find_quantile(outcomes, 0.5);
  const Quantile same{value, above, at};
  EXPECT(same.value == 3 && same.above == 0.25 && same.at == 0.5);
  Atom last{0, 0};
  for_each_atom_from_top(outcomes, [&](const Atom& atom, Span<const std::size_t> members) {
    last = atom;
    return members.size() == 1;
  });
  EXPECT(last.loss == 3 && last.probability == 0.5);
}

void check_values() {
  const Value made = Value::Keys{{"a", Value::List{1, 2.5, true, "b", std::string("c"), nullptr}}};
  const Value read = Value::parse(made.json());
  const Value::List& items = read["a"].items();
  EXPECT(read.is_object() && read.has("a") && read.keys()[0].first == "a" && read["a"].is_list());
  EXPECT(items[1].is_number() && items[1].number() == 2.5 && items[2].is_boolean() && items[2].boolean());
  EXPECT(items[3].is_text() && items[3].text() == "b" && items[5].is_null() && Value().is_null());
}

void check_own_plugins(Scenario scenario) {
  scenario.set("stop.iterations=0").set("sampler", nullptr);
  scenario.set(R"(states.0.load={"plugin": "heater", "where": "x < 0.5", "mean": 1})");
  const PluginFactory blend = plugin_factory<Blend>("blend");
  Options options;
  options.plugins = {{blend.kind, blend.name, blend.version, blend.declare, blend.create},
                     plugin_factory<Heater>("heater", "2")};
  const double plain = run(scenario, options).risk();
  scenario.set(R"(risk={"plugin": "blend", "confidence": 0, "other": {"plugin": "expectation"}})");
  EXPECT(near(run(scenario, options).risk(), plain));

  scenario.attach("given_table.csv", "q\n1\n").set("states.0.load", "q").set(R"(random={"q": {}})");
  EXPECT(near(run(scenario.set("random.q.table", "given_table.csv"), options).risk(), plain));
}

void check_result(const Problem& problem, const Result& result) {
  const auto [number, objective, risk, alpha_fraction, optimality, trials, solves] = result.history().back();
  const Iteration last{number, objective, risk, alpha_fraction, optimality, trials, solves};
  EXPECT(last.number > 0 && last.objective == last.risk && near(last.alpha_fraction, 0.8) && last.optimality >= 0);
  EXPECT(last.trials > 0 && last.solves > 0 && result.summary()["risk"].number() == result.risk());

  const Temperature& state = result.temperatures().at(0);
  const Temperature same{state.mean, state.deviation, state.tail};
  EXPECT(same.mean.size() == result.mesh().nodes.size() && result.report().find("<html") != std::string::npos);
  EXPECT(result.mesh_error_shares().size() == problem.mesh().cell_count());

  const ObjectiveAndGradient found = problem.evaluate(problem.design_from(result));
  const ObjectiveAndGradient copy{found.risk, found.objective, found.gradient};
  EXPECT(near(copy.risk, result.risk()) && copy.gradient.theta.size() == result.design().theta.size());
  std::filesystem::create_directories("pieces/design_pieces");
  result.save_in_pieces("pieces");
  result.save(".");
}

void check_runs(const Scenario& scenario) {
  std::size_t notes = 0;
  std::size_t last_iteration = 1;
  const Options options{1,
                        {"."},
                        {},
                        [](const std::string& /*path*/) {},
                        Communicator{1, std::nullopt, [](const std::shared_ptr<const Ranks>& /*ranks*/) {}},
                        [&](const Message& said) {
                          const Message same{said.level, said.text};
                          notes += same.level == Message::Level::note && same.level != Message::Level::warning ? 1 : 0;
                        },
                        [&](const Iteration& iteration, const Design& /*design*/) {
                          return iteration.number < last_iteration ? Next::proceed : Next::stop;
                        },
                        [] { return false; },
                        "state.bin"};
  EXPECT(options.threads == 1 && options.plugin_folders[0] == "." && options.plugins.empty() && options.before_loading);
  EXPECT(options.communicator.size == 1 && !options.communicator.handle && options.communicator.on_join);
  EXPECT(options.on_message && options.on_iteration && !options.should_stop());

  const Problem problem(scenario, options);
  EXPECT(problem.input_files().empty() && problem.ranks().count() == 1 && problem.design_space().composites.beta == 10);
  EXPECT(Value::parse(problem.scenario().json()).has("updater"));
  EXPECT(problem.optimize(problem.initial_design()).status() == Status::interrupted && notes > 0);
  last_iteration = 1000;
  const Result result = problem.resume(options.checkpoint);
  EXPECT(result.status() == Status::converged && near(result.risk(), problem.optimize().risk()));
  for (const Status other : {Status::iteration_limit, Status::stalled, Status::evaluated, Status::failed})
    EXPECT(result.status() != other);
  check_result(problem, result);
}

} // namespace

int main(int count, char** words) try {
  EXPECT(count == 2);
  const Scenario file = Scenario::from_file(words[1]);
  const Scenario text = Scenario::from_text(file.json(), file.folder(), file.name());
  Scenario scenario = Scenario::from_value(Value::parse(text.json()), ".", "host");
  scenario.set("mesh.cells", Value::List{8, 8}).set("stop", nullptr);
  check_values();
  check_defaults_and_tails();
  check_own_plugins(scenario);
  check_runs(scenario);
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
