#include "optimize/optimizer.hpp"

#include "base/context.hpp"
#include "optimize/initial_design.hpp"
#include "optimize/trials.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {
namespace {

/// An optimality below this is rounding, and no step can gain from it.
constexpr double least_optimality = 1e-14;
/// A step on a smooth risk gains about half of the predicted decrease. One that gains under this share is blocked.
constexpr double share_gained_when_blocked = 0.05;

/// Bounds on conducting_share(): what rounding leaves of it for a maximised energy, and what a smooth function of the
/// temperature keeps of it when that is to be low.
constexpr double share_of_rounding = 1e-7;
constexpr double share_like_energy = 0.8;
/// Up to this ratio of the conductivities, the updater is as quick from the initial design as after a detour.
constexpr double contrast_without_locking = 4;
/// The iterations over which an observed decrease is averaged. Gradient steps alternate between short and long.
constexpr std::size_t observed_iterations = 10;

/// The risk is not zero, and yet no outcome has any weight, as for a probability of 1.
bool is_on_plateau(const Evaluation& evaluation) {
  const auto is_zero = [](double value) { return value == 0; };
  return evaluation.risk != 0 && std::ranges::all_of(evaluation.weights, is_zero) &&
         std::ranges::all_of(Span<const double>(evaluation.moments), is_zero);
}

/// The predicted decrease, relative to how strongly the objective depends on the design.
double optimality(const RunState& state, const Direction& direction) {
  const double scale = direction.optimum.scale;
  if (scale == 0)
    return 0;
  // Near a reachable target the predicted decrease and the scale shrink together, and their ratio stays large. But a
  // tracking objective cannot fall below 0, so no step is expected to gain more than the objective's present value.
  const double against_first_scale = direction.predicted_decrease() / std::max(state.first_scale, scale);
  return std::clamp(std::abs(state.evaluation.objective) / scale, against_first_scale,
                    direction.predicted_decrease() / scale);
}

/// P1 states underestimate the energy, so a design can gain from the mesh's error wherever it wants conduction.
/// For a maximised energy it wants none, apart from what a risk with some negative weights mixes in.
bool could_fit_mesh(const Evaluator& evaluator, double conducting_share) {
  return conducting_share > (evaluator.is_self_adjoint() ? 0.5 : share_of_rounding);
}

/// What the last steps have gained on average, relative to the objective. It stands in for the predicted decrease
/// where the local model holds only for short steps, and so predicts far more than any step can gain.
double observed_decrease(const RunState& state, double scale) {
  if (state.iteration() <= observed_iterations)
    return HUGE_VAL;
  const double objective = state.evaluation.objective;
  const double fall = state.history[state.iteration() - observed_iterations].objective - objective;
  // A prediction holds the states fixed. They then adjust, which gains about as much again.
  return std::abs(fall) / (2 * observed_iterations) / std::max(scale, std::min(std::abs(objective), state.first_scale));
}

} // namespace

Status Optimizer::run(RunState& state, const Observer& observe) {
  for (;;) {
    // The states are solved and weighed by the risk. Solve the adjoints, and each cell's optimality conditions.
    Direction direction;
    if (!survives([&] { direction = find_direction(state); }))
      return Status::failed;
    observe(state);
    if (const std::optional<Status> status = verdict(state))
      return *status;

    // Update θ and A. Each design that is tried has its states solved and weighed.
    Trials trials(problem_, evaluator_, state, direction);
    const bool has_failed = !survives([&] { try_designs(state, direction, trials); });
    if (trials.were_interrupted())
      return Status::interrupted;
    if (is_optimal(state)) // At a kink, only the trials can show it.
      return Status::converged;

    // Move to the best of them.
    if (!has_failed || trials.has_best())
      advance(state, trials);
    if (has_failed)
      return Status::failed;
    if (state.stalled && stop_.tolerance > 0)
      return Status::stalled;
  }
}

void Optimizer::try_designs(RunState& state, Direction& direction, Trials& trials) {
  if (is_off_tiles_)
    trials.leave_cells_for_tiles();
  else if (state.stalled || state.history.back().optimality <= least_optimality)
    return;
  const Composites& materials = problem_.space.composites;
  if (state.resolution == Resolution::tiles && (state.iteration() == 0 || is_off_tiles_) &&
      materials.beta > contrast_without_locking * materials.alpha)
    trials.take([&] { return (direction.is_like_energy ? relaxed_start : scaled_start)(problem_, evaluator_, state); });
  if (trials.decrease() <= 0)
    trials.ask_updater();
  if (is_off_tiles_ && !trials.were_interrupted() && !gains_from_tiles(state, trials)) {
    state.resolution = Resolution::watched_cells;
    is_off_tiles_ = false;
    evaluator_.leave_tiles();
    trials.start_afresh();
    direction = find_direction(state);
    trials.ask_updater();
  }
  trials.follow_drift();
  if (is_off_tiles_ || trials.were_interrupted() ||
      trials.decrease() >= share_gained_when_blocked * direction.predicted_decrease())
    return;
  if (const RiskLaws laws = evaluator_.laws(); laws.monotone && !laws.convex && aids_.cvar_at && !state.was_guided) {
    trials.take([&] { return convex_guides(problem_, evaluator_, state, aids_.cvar_at); });
    state.was_guided = !trials.were_interrupted();
  } else if (!is_on_plateau(state.evaluation) && may_have_kinks(problem_, evaluator_, state.evaluation)) {
    cross_kink(state, direction, trials);
  }
}

bool Optimizer::gains_from_tiles(const RunState& state, const Trials& trials) const {
  if (trials.decrease() > 0 || !trials.has_best() || !aids_.mesh_error)
    return trials.has_best();
  return trials.decrease() + aids_.mesh_error(state.design, state.evaluation) >
         aids_.mesh_error(trials.best_design(), trials.best_evaluation());
}

bool Optimizer::survives(const std::function<void()>& work) {
  failure_ = failure_of(*problem_.mesh.ranks, work);
  return failure_.empty();
}

RunState Optimizer::start(Design design) {
  RunState state;
  state.design = std::move(design);
  const bool only_evaluates = stop_.iterations == 0;
  if (const DesignSpace& space = problem_.space; !meets_volume(space, state.design)) {
    warn("the initial design has an α fraction of " + show(space.mean(state.design.theta)) + ", not " +
         show(space.alpha_fraction.value_or(0)) +
         (only_evaluates ? "; it is evaluated as it is." : "; θ is shifted to meet the volume."));
    if (!only_evaluates)
      move_to_volume(space, state.design);
  }
  solves_recorded_ = evaluator_.solves();
  state.evaluation = evaluator_.evaluate(state.design, {},
                                         only_evaluates ? Evaluator::full_accuracy : evaluator_.tolerance_for_risk());
  record(state, 1);
  return state;
}

RunState Optimizer::resume(RunState state) {
  // With the tolerance that they were solved to, the stored states come back unchanged.
  const double gain = state.history[state.iteration() - 1].optimality;
  state.evaluation =
      evaluator_.evaluate(state.design, std::move(state.evaluation.states), evaluator_.tolerance_for_risk(gain));
  solves_recorded_ = evaluator_.solves();
  if (state.resolution == Resolution::tiles)
    keep_to_tiles(state);
  return state;
}

Sensitivity Optimizer::differentiate(const RunState& state) {
  if (!is_on_plateau(state.evaluation))
    return evaluator_.differentiate(state.design, state.evaluation);
  warn("the risk's subgradient is zero for every outcome, so the step follows the mean loss instead. If the run "
       "stalls there, start from another design, or choose parameters that make the risk respond.");
  return evaluator_.differentiate_mean(state.design, state.evaluation);
}

Direction Optimizer::find_direction(RunState& state) {
  Direction direction;
  if (stop_.iterations == 0 || state.stalled)
    return direction;
  const Phase phase("update");
  direction.sensitivity = differentiate(state);
  choose_resolution(state, direction.sensitivity);
  direction.is_like_energy = state.is_like_energy;
  direction.optimum = state.resolution == Resolution::tiles && !is_off_tiles_
                          ? evaluator_.tiling()->local_optimum(state.design, direction.sensitivity)
                          : find_local_optimum(problem_.space, state.design, direction.sensitivity);
  if (is_off_tiles_)
    direction.optimum.design = evaluator_.tiling()->averaged(direction.optimum.design);
  if (!std::isfinite(direction.optimum.scale))
    throw Error("the sensitivities are too large for double precision. Rescale the problem.");
  if (state.iteration() == 0 && !is_on_plateau(state.evaluation))
    state.first_scale = direction.optimum.scale;
  state.history.back().optimality = optimality(state, direction);
  if (state.resolution != Resolution::cells && !(direction.is_like_energy && evaluator_.is_self_adjoint()))
    state.history.back().optimality =
        std::min(state.history.back().optimality, observed_decrease(state, direction.optimum.scale));
  if (only_fits_mesh(state)) {
    tell("Further steps would gain only from the mesh's error, so the design stays as it is.");
    state.history.back().optimality = 0;
    state.stalled = true;
  }
  return direction;
}

void Optimizer::choose_resolution(RunState& state, Sensitivity& sensitivity) {
  const auto share = [&] { return conducting_share(problem_.space, state.design, sensitivity); };
  if (state.resolution == Resolution::cells) {
    if (is_settled_on_cells_ || !could_fit_mesh(evaluator_, share())) {
      is_settled_on_cells_ = evaluator_.is_self_adjoint(); // An energy keeps its sign.
      return;
    }
    state.resolution = Resolution::tiles;
    keep_to_tiles(state);
    evaluator_.tiling()->average(state.design, std::vector<double>(state.design.theta.size()), sensitivity);
  }
  state.is_like_energy = state.is_like_energy && share() >= share_like_energy;
}

/// Even on tiles, the last slow steps of a long run can lower the objective on this mesh and raise it on finer ones.
bool Optimizer::only_fits_mesh(RunState& state) const {
  constexpr double slow_optimality = 1e-3;
  const std::size_t wait = std::max<std::size_t>(5, state.iteration() / 4); // Estimates then take a few percent.
  const bool is_due_on_tiles = state.resolution == Resolution::tiles && state.is_like_energy && !is_off_tiles_ &&
                               state.history.back().optimality <= slow_optimality &&
                               state.history.size() >= state.judged_at + wait;
  const bool is_due =
      is_due_on_tiles || (state.resolution == Resolution::watched_cells && state.history.size() > state.judged_at);
  if (!is_due || !aids_.mesh_error || is_optimal(state))
    return false;
  const double before = std::exchange(state.judged_objective,
                                      state.evaluation.objective + aids_.mesh_error(state.design, state.evaluation));
  return std::exchange(state.judged_at, state.history.size()) > 0 && state.judged_objective > before;
}

void Optimizer::keep_to_tiles(const RunState& state) {
  evaluator_.keep_to_tiles();
  is_off_tiles_ = !evaluator_.tiling()->contains(state.design);
}

bool Optimizer::is_optimal(const RunState& state) const {
  return stop_.tolerance > 0 && !is_off_tiles_ && state.history.back().optimality <= stop_.tolerance;
}

std::optional<Status> Optimizer::verdict(const RunState& state) const {
  if (is_optimal(state))
    return is_on_plateau(state.evaluation) ? Status::stalled : Status::converged;
  if (state.iteration() >= stop_.iterations)
    return Status::iteration_limit;
  return is_stopping() ? std::optional(Status::interrupted) : std::nullopt;
}

void Optimizer::cross_kink(RunState& state, Direction& direction, Trials& trials) {
  if (!trials.blend_direction())
    return;
  if (const double blended = optimality(state, direction); stop_.tolerance > 0 && blended <= stop_.tolerance)
    state.history.back().optimality = blended;
  else
    trials.ask_updater();
}

void Optimizer::advance(RunState& state, Trials& trials) {
  if (std::exchange(is_off_tiles_, false) && trials.decrease() < 0)
    tell("The objective rises in this step. The given design varies from cell to cell, which can flatter it on this "
         "mesh, and the run goes on with designs that do not.");
  trials.move_to_best();
  if (!state.stalled) {
    record(state, trials.count());
  } else if (stop_.tolerance == 0) { // The same search would fail again, so the remaining iterations need no work.
    Iteration same = state.history.back();
    same.trials = same.solves = 0;
    ++same.number;
    state.history.push_back(same);
  }
}

void Optimizer::record(RunState& state, std::size_t trials) {
  const std::size_t solves = evaluator_.solves() - std::exchange(solves_recorded_, evaluator_.solves());
  state.history.push_back({state.history.size(), state.evaluation.objective, state.evaluation.risk,
                           problem_.space.mean(state.design.theta), NAN, trials, solves});
}

std::string status_name(Status status) {
  return std::array{"converged", "iteration_limit", "stalled", "interrupted", "evaluated", "failed"}.at(
      static_cast<std::size_t>(status));
}

} // namespace rodeo
