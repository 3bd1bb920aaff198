#include "optimize/optimizer.hpp"

#include "base/context.hpp"
#include "optimize/convergence.hpp"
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
/// Up to this ratio of the conductivities, the updater is as quick from the initial design as after a detour.
constexpr double contrast_without_locking = 4;

// A peak's smoothing starts wide, where it is like an energy, and tightens to a multiple of the tolerance.
constexpr double first_smoothing = 0.02;
constexpr double smoothing_after_small_change = 0.003;
constexpr double smoothing_a_tolerance = 20;
/// It shrinks by the first factor when a step gains less than the second times the smoothing.
constexpr double tightening = 0.4;
constexpr double gain_a_smoothing = 0.05;
constexpr double negligible_gain = 1e-3; // of the tightest smoothing
constexpr double least_tolerance = 1e-7;

} // namespace

Status Optimizer::run(RunState& state, const Observer& observe, double rough_tolerance) {
  stop_.tolerance = std::max(own_tolerance_, rough_tolerance);
  const bool could_stop = evaluator_.allow_stopping(true);
  Status status = Status::interrupted;
  try {
    status = iterate(state, observe);
  } catch (const Interruption&) { // The state is still that of the last iterate.
  }
  evaluator_.allow_stopping(could_stop);
  return status;
}

Status Optimizer::iterate(RunState& state, const Observer& observe) {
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
    if (is_optimal(state)) { // At a kink, only the trials can show it.
      tell("Trial steps show that little is left to gain.");
      return Status::converged;
    }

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
  const bool is_off_tiles = guard_.is_off_tiles();
  if (is_off_tiles)
    trials.leave_cells_for_tiles();
  else if (state.stalled || state.history.back().optimality <= least_optimality)
    return;
  else if (state.smoothing > 0 && predicted_optimality(state, direction) <= least_optimality)
    return tighten(state, direction, trials);
  const Composites& materials = problem_.space.composites;
  if (state.resolution == Resolution::tiles && ((state.steps_in_stage() == 0 && state.starts_afresh) || is_off_tiles) &&
      materials.beta > contrast_without_locking * materials.alpha)
    trials.take([&] { return (direction.is_like_energy ? relaxed_start : scaled_start)(problem_, evaluator_, state); });
  if (trials.decrease() <= 0)
    trials.ask_updater();
  trials.follow_drift();
  if (trials.were_interrupted())
    return;
  if (is_off_tiles && !guard_.settles_on_tiles(state, trials)) {
    trials.start_afresh();
    direction = find_direction(state);
    trials.ask_updater();
  } else if (!is_off_tiles && state.smoothing == 0 &&
             trials.decrease() < share_gained_when_blocked * direction.predicted_decrease()) {
    get_past_block(state, direction, trials);
  }
  if (state.smoothing > 0)
    tighten(state, direction, trials);
}

/// A smoothed derivative serves while its steps gain about as much as the smoothing blurs.
void Optimizer::tighten(RunState& state, Direction& direction, Trials& trials) {
  const double tightest = smoothing_a_tolerance * std::max(stop_.tolerance, least_tolerance);
  const bool was_tight = state.smoothing <= tightest;
  const auto tighten_once = [&] {
    state.smoothing = std::max(std::min(state.smoothing, tightest), tightening * state.smoothing);
  };
  const auto gain = [&] { return trials.has_best() ? trials.decrease() / direction.optimum.scale : 0; };
  // The smoothed direction need not lead down from the true maximum, and then the steps shrink to nothing.
  const auto is_blocked = [&] { return gain() <= negligible_gain * tightest; };
  while (is_blocked() && !trials.were_interrupted() && state.smoothing > tightest) {
    tighten_once();
    evaluator_.set_smoothing(state.smoothing);
    direction.sensitivity = differentiate(state);
    direction.optimum = guard_.local_optimum(state, direction.sensitivity);
    trials.start_afresh();
    trials.forget_step_lengths();
    if (predicted_optimality(state, direction) > least_optimality)
      trials.ask_updater();
  }
  if (trials.were_interrupted())
    return;
  // At a kink the prediction stays large, so the last two steps must show that little is left.
  const double last_gain =
      state.steps_in_stage() > 0
          ? (state.history[state.iteration() - 1].objective - state.evaluation.objective) / direction.optimum.scale
          : HUGE_VAL;
  if (is_blocked() || (was_tight && gain() + last_gain <= tightest / 4))
    state.history.back().optimality = gain() / (smoothing_a_tolerance / 4);
  else if (gain() < gain_a_smoothing * state.smoothing)
    tighten_once();
}

void Optimizer::get_past_block(RunState& state, Direction& direction, Trials& trials) {
  if (const RiskLaws laws = evaluator_.laws(); laws.monotone && !laws.convex && cvar_at_ && !state.was_guided) {
    trials.take([&] { return convex_guides(problem_, evaluator_, state, cvar_at_); });
    state.was_guided = !trials.were_interrupted();
    return;
  }
  if (is_on_plateau(state.evaluation) || !may_have_kinks(problem_, evaluator_, state.evaluation) ||
      !trials.blend_direction())
    return;
  if (const double blended = predicted_optimality(state, direction); stop_.tolerance > 0 && blended <= stop_.tolerance)
    state.history.back().optimality = blended;
  else
    trials.ask_updater();
}

bool Optimizer::survives(const std::function<void()>& work) {
  failure_ = failure_of(*problem_.mesh.ranks, work);
  return failure_.empty();
}

RunState Optimizer::start(Design design) {
  RunState state;
  state.design = std::move(design);
  state.smoothing = evaluator_.is_peak() ? first_smoothing : 0;
  const bool only_evaluates = stop_.iterations == 0;
  if (const DesignSpace& space = problem_.space; !meets_volume(space, state.design.theta)) {
    warn("the initial design has an α fraction of " + show(problem_.alpha_fraction(state.design)) + ", not " +
         show(space.alpha_fraction.value_or(0) / problem_.third.designed_share()) +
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

void Optimizer::start_stage(RunState& state, bool is_far) {
  scale_to_volume(problem_.space, state.design);
  state.evaluation =
      evaluator_.evaluate(state.design, std::move(state.evaluation.states), evaluator_.tolerance_for_risk());
  record(state, 1);
  state.stage_start = state.iteration();
  state.starts_afresh = is_far;
  state.stalled = false;
  state.judged_at = 0;
  state.anchor = {};
  state.memory.clear();
  if (state.smoothing > 0)
    state.smoothing = is_far ? first_smoothing : std::max(state.smoothing, smoothing_after_small_change);
}

RunState Optimizer::resume(RunState state) {
  // With the tolerance that they were solved to, the stored states come back unchanged.
  const double gain = state.steps_in_stage() > 0 ? state.history[state.iteration() - 1].optimality : 1;
  state.evaluation =
      evaluator_.evaluate(state.design, std::move(state.evaluation.states), evaluator_.tolerance_for_risk(gain));
  solves_recorded_ = evaluator_.solves();
  guard_.resume(state);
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
  evaluator_.set_smoothing(state.smoothing);
  direction.sensitivity = differentiate(state);
  guard_.choose_resolution(state, direction.sensitivity);
  direction.is_like_energy = state.is_like_energy;
  direction.optimum = guard_.local_optimum(state, direction.sensitivity);
  if (!std::isfinite(direction.optimum.scale))
    throw Error("the sensitivities are too large for double precision. Rescale the problem.");
  if (state.iteration() == 0 && !is_on_plateau(state.evaluation))
    state.first_scale = direction.optimum.scale;

  double& optimality = state.history.back().optimality;
  optimality = std::max(predicted_optimality(state, direction), state.smoothing / smoothing_a_tolerance);
  if (state.resolution != Resolution::cells && !(state.is_like_energy && evaluator_.is_self_adjoint()))
    optimality = std::min(optimality, observed_optimality(state, direction));
  if (!is_optimal(state) && guard_.only_fits_mesh(state, direction.optimum.scale)) {
    tell("Further steps would gain only from the mesh's error, so the design stays as it is.");
    optimality = 0;
    state.stalled = true;
  }
  return direction;
}

bool Optimizer::is_optimal(const RunState& state) const {
  return stop_.tolerance > 0 && !guard_.is_off_tiles() && state.history.back().optimality <= stop_.tolerance;
}

std::optional<Status> Optimizer::verdict(const RunState& state) const {
  if (is_optimal(state))
    return is_on_plateau(state.evaluation) ? Status::stalled : Status::converged;
  if (state.steps_in_stage() >= stop_.iterations)
    return Status::iteration_limit;
  return is_stopping() ? std::optional(Status::interrupted) : std::nullopt;
}

void Optimizer::advance(RunState& state, Trials& trials) {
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
                           problem_.alpha_fraction(state.design), NAN, trials, solves});
}

std::string status_name(Status status) {
  return std::array{"converged", "iteration_limit", "stalled", "interrupted", "evaluated", "failed"}.at(
      static_cast<std::size_t>(status));
}

} // namespace rodeo
