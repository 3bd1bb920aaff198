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
/// A step on a smooth risk gains about half of the predicted decrease. One that gains under this share has met a kink.
constexpr double share_gained_at_kink = 0.05;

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

} // namespace

Status Optimizer::run(RunState& state, const Observer& observe) {
  for (;;) {
    // The states are solved and weighed by the risk. Solve the adjoints, and each cell's optimality conditions.
    Direction direction = find_direction(state);
    observe(state);
    if (const std::optional<Status> status = verdict(state))
      return *status;

    // Update θ and A. Each design that the updater tries has its states solved and weighed.
    Trials trials(problem_, evaluator_, state, direction);
    if (!state.stalled && state.history.back().optimality > least_optimality) {
      trials.ask_updater();
      if (is_blocked_by_kink(state, direction, trials))
        cross_kink(state, direction, trials);
    }
    if (trials.were_interrupted())
      return Status::interrupted;
    if (is_optimal(state)) // At a kink, only the trials can show it.
      return Status::converged;

    // Move to the best of them.
    advance(state, trials);
    if (state.stalled && stop_.tolerance > 0)
      return Status::stalled;
  }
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
  return state;
}

Direction Optimizer::find_direction(RunState& state) {
  Direction direction;
  if (stop_.iterations == 0 || state.stalled)
    return direction;
  if (is_on_plateau(state.evaluation)) {
    warn("the risk's subgradient is zero for every outcome, so the step follows the mean loss instead. If the run "
         "stalls there, start from another design, or choose parameters that make the risk respond.");
    direction.sensitivity = evaluator_.differentiate_mean(state.design, state.evaluation);
  } else {
    direction.sensitivity = evaluator_.differentiate(state.design, state.evaluation);
  }
  const Phase phase("update");
  direction.optimum = find_local_optimum(problem_.space, state.design, direction.sensitivity);
  if (!std::isfinite(direction.optimum.scale))
    throw Error("the sensitivities are too large for double precision. Rescale the problem.");
  if (state.iteration() == 0 && !is_on_plateau(state.evaluation))
    state.first_scale = direction.optimum.scale;
  state.history.back().optimality = optimality(state, direction);
  return direction;
}

bool Optimizer::is_optimal(const RunState& state) const {
  return stop_.tolerance > 0 && state.history.back().optimality <= stop_.tolerance;
}

std::optional<Status> Optimizer::verdict(const RunState& state) const {
  if (is_optimal(state))
    return is_on_plateau(state.evaluation) ? Status::stalled : Status::converged;
  if (state.iteration() >= stop_.iterations)
    return Status::iteration_limit;
  return is_stopping() ? std::optional(Status::interrupted) : std::nullopt;
}

bool Optimizer::is_blocked_by_kink(const RunState& state, const Direction& direction, const Trials& trials) const {
  return !trials.were_interrupted() && trials.decrease() < share_gained_at_kink * direction.predicted_decrease() &&
         !is_on_plateau(state.evaluation) && may_have_kinks(problem_, state.evaluation);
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
  return std::array{"converged", "iteration_limit", "stalled", "interrupted"}.at(static_cast<std::size_t>(status));
}

} // namespace rodeo
