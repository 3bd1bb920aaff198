#include "driver/contents.hpp"
#include "driver/mesh_checks.hpp"
#include "driver/part.hpp"
#include "driver/setup.hpp"
#include "driver/values.hpp"
#include "io/results/results.hpp"
#include "io/scenario/values.hpp"

#include <fmt/format.h>

namespace rodeo {
namespace {

/// Saves often enough that little is lost, and seldom enough to cost a few percent of the time.
class CheckpointKeeper {
public:
  explicit CheckpointKeeper(Result::Contents& result) : result_(result), path_(result.problem->options.checkpoint) {
    const Ranks& ranks = *result.context.ranks;
    const bool is_lost = !path_.empty() && ranks.rank() == 0 &&
                         !std::filesystem::is_directory(std::filesystem::absolute(path_).parent_path());
    if (ranks.max_of(is_lost ? 1 : 0) > 0)
      throw InputError("cannot keep the checkpoint " + path_ + ", because its folder does not exist. Make it first.");
  }

  void save_if_due() {
    constexpr double seconds_in_long_run = 30;
    const Phase phase("checkpoint");
    result_.is_long = clock_.seconds() > seconds_in_long_run;
    if (result_.context.ranks->max_of(clock_.seconds() >= next_ ? 1 : 0) > 0)
      save();
  }

  void save() {
    constexpr double work_between_saves = 40; // in times that a save takes
    const double start = clock_.seconds();
    if (!path_.empty())
      result_.problem->checkpoints->save(path_, result_.run.state, result_.run.first_losses, result_.is_long);
    next_ = clock_.seconds() + std::max(0.25, work_between_saves * (clock_.seconds() - start));
  }

private:
  Result::Contents& result_;
  std::string path_;
  Stopwatch clock_;
  double next_ = 0.5;
};

void tell_problem(const CheckedScenario& scenario, const DiscreteProblem& problem, const Wording& words) {
  const Mesh& mesh = problem.mesh;
  const std::size_t outcomes = problem.samples.z.rows();
  tell(fmt::format("{}D, {} cells, {} nodes; {} random coefficients, {}; solver {}", mesh.dimension, mesh.whole.cells,
                   mesh.whole.nodes, problem.joint.law.size() - 1,
                   outcomes == 0 ? "no sampling" : fmt::format("{} outcome{}", outcomes, outcomes == 1 ? "" : "s"),
                   scenario["solver"]["plugin"].text()));
  if (scenario.has("random"))
    tell("Route " + problem.route.name() + ". " + problem.route.describe());
  for (const Quantity& quantity : problem.quantities.all)
    if (quantity.field && quantity.field->model().total_variance > 0)
      tell(fmt::format("random.{}: {} modes keep {:.3g}% of its variance", quantity.name,
                       quantity.field->model().spectrum.size(), 100 * variance_kept(quantity.field->model())));
  const std::vector<double> powers = mean_powers(problem);
  for (std::size_t s = 0; s < problem.loads.size(); ++s) {
    const RandomLoad& load = problem.loads[s];
    std::string text = fmt::format("states.{}: mean power {}{}", s, show(powers[s]),
                                   words.power_unit.empty() ? "" : " " + words.power_unit);
    if (load.total_variance > 0)
      text += fmt::format("; {} modes keep {:.3g}% of the load's variance", load.spectrum.size(),
                          100 * variance_kept(load));
    tell(text);
  }
}

/// The work holds the coolant's temperature times the power. Where that is random, it decides which outcomes are worst.
void warn_if_zero_matters(const FinishedRun& run) {
  const DiscreteProblem& problem = run.problem;
  if (problem.objective.call(&Objective::sign_of_work) == 0 || problem.objective.call(&Objective::zero_of_work) ||
      problem.risk.name() == "expectation" || run.scenario["stop"]["iterations"].integer() == 0)
    return;
  for (std::size_t s = 0; s < problem.equations.size(); ++s) {
    const StateEquation& equation = problem.equations[s];
    std::vector<double> totals = equation.totals();
    problem.mesh.ranks->sum(totals);
    const auto is_noticeable = [&](double total) { return std::abs(total) > 1e-9 * std::abs(totals[0]); };
    if (const double cold = equation.conditions().reference;
        cold != 0 && (problem.outcomes ? problem.outcomes->has_random_power(s)
                                       : std::any_of(totals.begin() + 1, totals.end(), is_noticeable)))
      return warn(fmt::format(
          "the energy is measured from 0, but the cold side is at {0}. Under this risk the design then depends on "
          "the zero of the temperature scale. Add \"above\": {0} to the objective.",
          show(cold)));
  }
}

/// What a `peak` looks at, if that is not the whole body.
std::optional<Selection> watched_part(const FinishedRun& run) {
  const Parameters objective = run.scenario["objective"];
  if (!run.is_about_peak() || !(objective.has("on") || objective.has("where")))
    return std::nullopt;
  try {
    Selection watched = read_selection(objective);
    select_cells(run.problem.mesh, watched);
    return watched;
  } catch (const Error&) { // An outside plugin means something else by those keys, such as a boundary.
    return std::nullopt;
  }
}

class Run {
public:
  explicit Run(Result::Contents& result)
      : result_(result), run_(result.run), evaluator_(run_.problem),
        optimizer_(run_.problem, evaluator_, read_stopping_rule(run_.scenario["stop"]),
                   [this](const Design& design, const Evaluation& evaluation) {
                     return estimate_mesh_error(run_.problem, design, evaluation).relative * std::abs(evaluation.risk);
                   }),
        profiler_(profiler_for(run_.scenario, run_.problem)), keeper_(result),
        peaks_(run_.problem, profiler_, watched_part(run_)) {
    run_.limit = read_risk_limit(run_.scenario.root());
    if (run_.limit && run_.scenario["stop"]["iterations"].integer() > 0)
      search_.emplace(*result.problem->discrete, evaluator_, optimizer_, *run_.limit);
  }

  void start(std::optional<Design> design) {
    is_design_given_ = is_design_given_ || design;
    begin(design ? std::move(*design) : run_.problem.initial_design());
  }

  void resume(const std::filesystem::path& path) {
    Checkpoints::Stored stored = result_.problem->checkpoints->load(path);
    tell(fmt::format("Resuming at iteration {}.", stored.state.iteration()));
    result_.was_resumed = true;
    if (stored.state.iteration() == 0) // It may have been left off the volume, to be evaluated only.
      return begin(std::move(stored.state.design));
    if (search_)
      search_->keep_volume_of(stored.state);
    run_.state = optimizer_.resume(std::move(stored.state));
    run_.first_losses = stored.first_losses;
  }

  void optimize() {
    const auto& on_iteration = result_.problem->options.on_iteration;
    warn_if_zero_matters(run_);
    const auto observe = [&](const RunState& now) {
      keeper_.save_if_due();
      if (on_iteration && on_iteration(now.history.back(), now.design) == Next::stop)
        result_.context.request_stop();
    };
    run_.status = search_ ? search_->run(run_.state, observe) : optimizer_.run(run_.state, observe);
    run_.failure = optimizer_.failure();
    if (run_.status == Status::failed && run_.failure.empty())
      warn(run_.failure = "no design meets the risk limit of " + run_.risk_text(run_.limit->limit) +
                          ". The best that can be reached is " +
                          run_.risk_text(limited_risk(run_.problem, run_.state.evaluation)) +
                          ", and that design is saved.");
    else if (run_.limit && !search_ && run_.state.evaluation.risk > run_.limit->limit)
      warn("this design is over the risk limit of " + run_.risk_text(run_.limit->limit) + ".");
    else if (run_.status == Status::failed)
      warn("the run could not go on, so this is its last design: " + run_.failure);
    if (run_.stopped_by() == "plateau")
      warn("the risk's subgradient is zero for every outcome, and lowering the mean loss has not changed that. "
           "Choose parameters that make the risk respond.");
    else if (run_.stopped_by() == "mesh_error")
      tell("Further steps would gain only from the mesh's error, so the design stays as it is.");
    else if (run_.status == Status::stalled)
      tell("No step lowered the objective any further, although stop.tolerance is not met.");
    const CheckedScenario& scenario = run_.scenario;
    if (scenario["stop"]["iterations"].integer() == 0 && run_.state.iteration() == 0 && is_design_given_)
      run_.status = Status::evaluated;
    if (!is_finished() || scenario.has("manufacture") || certifies() || run_.problem.route.is_sampled())
      keeper_.save();
  }

  void make_part() {
    if (!run_.scenario.has("manufacture") || !is_finished())
      return;
    attempt("part", [&] { run_.part = finished_part(run_); });
    if (!run_.part && is_finished()) {
      run_.status = Status::failed;
      run_.failure = "the part could not be made. The composite is saved.";
    }
  }

  void analyse() {
    const Design& design = run_.state.design;
    const Evaluation& evaluation = run_.state.evaluation;
    evaluator_.allow_stopping(true);
    run_.validation = {NAN, NAN, NAN, 0};
    attempt("validation", [&] { run_.validation = validate(run_.problem, evaluator_, design, evaluation); });
    attempt("mesh_error", [&] { run_.mesh_error = estimate_mesh_error(run_.problem, design, evaluation); });
    attempt("check of the mesh", [&] { check_mesh(run_, is_finished()); });
    if (certifies() && is_finished())
      run_.bounds = certify(
          run_.problem, design, evaluation, [&] { return flux_solver(run_.scenario, run_.problem.mesh); },
          cvar_at(run_.scenario.registry(), 1));
    run_.losses = profile();
    const DesignSpace& space = run_.problem.space;
    run_.is_all_held =
        space.mesh.ranks->max_of(space.held.empty() || std::ranges::count(space.held, 0) > 0 ? 1 : 0) == 0;
    run_.solver_iterations = evaluator_.solver_iterations();
    run_.plugin_versions = result_.problem->plugin_versions;
    const Phase phase("temperatures");
    SampledTemperatures sums(run_.problem, evaluation, run_.losses);
    attempt("peak temperature",
            [&] { run_.peaks = peaks_.of_design(design, evaluation, [&](const Panel& panel) { sums.add(panel); }); });
    if (run_.status != Status::interrupted && !run_.peaks.empty())
      attempt("comparison with other designs", [&] { peaks_.add_alternatives(design, run_.peaks); });
    run_.temperatures = run_.problem.outcomes ? sums.finish(!run_.peaks.empty())
                                              : temperatures_of(run_.problem, evaluation, run_.losses);
  }

private:
  void begin(Design design) {
    run_.state = search_ ? search_->start(design) : optimizer_.start(std::move(design));
    const Phase phase("temperatures");
    peaks_.remember(run_.state.design, run_.state.evaluation);
    run_.first_losses = profile();
  }

  bool is_finished() const { return run_.status != Status::interrupted && run_.status != Status::failed; }
  bool certifies() const { return run_.scenario.has("certify") && run_.scenario["certify"].boolean(); }

  /// A figure that cannot be had must not cost the user the design. One that solves every sample must not delay a stop.
  void attempt(const std::string& figure, const std::function<void()>& compute) {
    if (run_.status == Status::interrupted && run_.problem.route.is_sampled())
      return;
    try {
      if (const std::string cause = failure_of(*run_.problem.mesh.ranks, compute); !cause.empty())
        warn("there is no " + figure + ", because " + cause);
    } catch (const Interruption&) {
      run_.status = Status::interrupted;
    }
  }

  LossProfile profile() const {
    return profile_losses(run_.problem, evaluator_, run_.state.design, run_.state.evaluation, profiler_);
  }

  Result::Contents& result_;
  FinishedRun& run_;
  Evaluator evaluator_;
  Optimizer optimizer_;
  Profiler profiler_;
  CheckpointKeeper keeper_;
  PeakFinder peaks_;
  std::optional<MaterialSearch> search_;
  bool is_design_given_ = run_.scenario.has("initial") && run_.scenario["initial"].has("design");
};

} // namespace

Result run_problem(const std::shared_ptr<Problem::Contents>& problem, std::optional<Design> start,
                   const std::optional<std::filesystem::path>& checkpoint) {
  const std::lock_guard lock(problem->turn);
  const auto result = std::make_shared<Result::Contents>(problem);
  const Context::Scope scope(result->context);
  tell_problem(*problem->scenario, *problem->discrete, result->run.words);
  Run run(*result);
  checkpoint ? run.resume(*checkpoint) : run.start(std::move(start));
  run.optimize();
  run.make_part();
  run.analyse();
  result->summary = value_of(summary_of(result->run, result->context));
  return Result(result);
}

} // namespace rodeo
