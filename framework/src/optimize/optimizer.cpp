#include "optimize/optimizer.hpp"

#include "base/context.hpp"
#include "optimize/initial_design.hpp"
#include "optimize/relaxed_start.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {
namespace {

/// A gain below this is rounding, and no step can make it.
constexpr double least_gain = 1e-14;
/// Up to this ratio of the conductivities, updaters are as quick from the initial design as from the relaxed start.
constexpr double contrast_without_locking = 4;

/// From this optimality on, a design has settled: the smoothing narrows, and the mesh's error may end the run.
constexpr double settled_optimality = 1e-4;
/// A settled design gains nothing real from steps that promise less than this share of the mesh's error.
constexpr double resolved_gain = 0.03;

// The continuation narrows the smoothing by a factor, down to a multiple of the tolerance or a share of the mesh's
// error. Places and outcomes that are closer than that may swap on a finer mesh, so they go on sharing their weight.
constexpr double narrowing = 0.4;
constexpr double smoothing_a_tolerance = 5;
constexpr double smoothing_a_mesh_error = 0.25;
constexpr double least_smoothing = 1e-6;

/// The gain is predicted without the curvature of a peak's many rounded kinks. The narrower they are, the less of
/// it a step can make.
double optimality_of(const Linearisation& here, const Smoothing& smoothing) {
  constexpr double as_good_as_smooth = 0.025;
  return here.gain * (smoothing.peak_width > 0 ? std::sqrt(std::min(1.0, smoothing.share / as_good_as_smooth)) : 1);
}

} // namespace

Status Optimizer::iterate(RunState& state, const Observer& observe) {
  for (;;) {
    // The states are solved and weighed by the risk. Solve the adjoints, and each cell's optimality conditions.
    Linearisation here;
    if (!survives([&] { here = linearise(state); }))
      return Status::failed;
    state.history.back().optimality = optimality_of(here, state.evaluation.smoothing);
    observe(state);

    // Stop, or update θ and A. Each design that is tried has its states solved and weighed.
    std::optional<Status> ending;
    const auto go_on = [&] {
      ending = verdict(state);
      if (!ending && !make_start(state, here) && !update(state, here))
        ending = Status::stalled;
    };
    if (!survives(go_on))
      return Status::failed;
    if (ending)
      return *ending;
  }
}

bool Optimizer::survives(const std::function<void()>& work) {
  const Phase phase("update");
  failure_ = failure_of(*problem_.mesh.ranks, work);
  return failure_.empty();
}

Linearisation Optimizer::linearise(RunState& state) {
  if (std::isnan(state.history.back().optimality)) // A resumed iterate has its merit function already.
    merit_.adapt_to(state);
  Linearisation here = merit_.linearise(state);
  while (optimality_of(here, state.evaluation.smoothing) <= std::max(tolerance_, settled_optimality) &&
         narrow_smoothing(state))
    here = merit_.linearise(state);
  return here;
}

double Optimizer::mesh_error(RunState& state) const {
  if (!state.mesh_error && estimate_ && state.is_on_tiles && state.scale > 0)
    state.mesh_error = estimate_(state.design, state.evaluation) / state.scale;
  return state.mesh_error.value_or(0);
}

bool Optimizer::narrow_smoothing(RunState& state) {
  const double share = state.evaluation.smoothing.share;
  if (share == 0)
    return false;
  const double narrowest =
      std::max({least_smoothing, smoothing_a_tolerance * tolerance_, smoothing_a_mesh_error * mesh_error(state)});
  if (std::sqrt(narrowing) * share < narrowest) // Half a stage is not worth its steps.
    return false;
  merit_.narrow(state, std::max(narrowest, narrowing * share));
  return true;
}

std::optional<Status> Optimizer::verdict(RunState& state) const {
  const double optimality = state.history.back().optimality;
  // An energy's error only grows with roughness, so the penalty holds it. That of other objectives can take any sign.
  const auto only_fits_mesh = [&] {
    return optimality <= settled_optimality && !evaluator_.is_self_adjoint() &&
           optimality < resolved_gain * mesh_error(state);
  };
  if (!state.is_off_tiles() && ((tolerance_ > 0 && optimality <= tolerance_) || only_fits_mesh()))
    return state.evaluation.smoothing.is_mean ? Status::stalled : Status::converged;
  if (state.steps_in_stage() >= stop_.iterations)
    return Status::iteration_limit;
  return is_stopping() ? std::optional(Status::interrupted) : std::nullopt;
}

bool Optimizer::make_start(RunState& state, Linearisation& here) {
  const Composites& k = problem_.space.composites;
  const bool may_lock = state.wants_conduction && k.beta > contrast_without_locking * k.alpha;
  const bool is_off_tiles = state.is_off_tiles();
  Trials trials(problem_, evaluator_, merit_, state, here);
  if (is_off_tiles)
    trials.try_start("tiled_start", merit_.tiling().averaged(state.design), true);
  try {
    if (state.steps_in_stage() == 0 && state.starts_afresh && problem_.aids.relaxed_start.value_or(may_lock))
      trials.try_start("relaxed_start", relaxed_start(problem_, evaluator_, merit_, state), false);
  } catch (const SolverFailure&) { // The run can do without.
  }
  const double before = state.evaluation.objective;
  if (!move(state, trials))
    return false;
  if (is_off_tiles && state.evaluation.objective > before)
    tell("The objective rises in this step. The given design varies from cell to cell, which can flatter it on this "
         "mesh, and the run goes on with designs that do not. \"tiles\": false under mesh would keep it.");
  return true;
}

bool Optimizer::update(RunState& state, Linearisation& here) {
  for (;;) {
    Trials trials(problem_, evaluator_, merit_, state, here);
    if (here.gain > least_gain)
      trials.ask_updater();
    if (move(state, trials))
      return true;
    if (!narrow_smoothing(state)) // An updater that gets no further may still do so on the next function.
      return false;
    here = merit_.linearise(state);
  }
}

bool Optimizer::move(RunState& state, Trials& trials) {
  const std::optional<std::string> maker = trials.move();
  if (maker)
    record(state, *maker);
  return maker.has_value();
}

Status Optimizer::run(RunState& state, const Observer& observe, double rough_tolerance) {
  if (stop_.iterations == 0) {
    observe(state);
    return Status::iteration_limit;
  }
  tolerance_ = std::max(stop_.tolerance, rough_tolerance);
  const bool could_stop = evaluator_.allow_stopping(true);
  Status status = Status::interrupted;
  try {
    status = iterate(state, observe);
  } catch (const Interruption&) { // The state is still that of the last iterate.
  }
  evaluator_.allow_stopping(could_stop);
  return status;
}

RunState Optimizer::start(Design design) {
  RunState state;
  state.design = std::move(design);
  state.may_use_tiles = problem_.aids.tiles;
  const bool only_evaluates = stop_.iterations == 0;
  if (const DesignSpace& space = problem_.space; !meets_volume(space, state.design.theta)) {
    warn("the initial design has an α fraction of " + show(problem_.alpha_fraction(state.design)) + ", not " +
         show(space.alpha_fraction.value_or(0) / problem_.third.designed_share()) +
         (only_evaluates ? "; it is evaluated as it is." : "; θ is shifted to meet the volume."));
    if (!only_evaluates)
      move_to_volume(space, state.design);
  }
  solves_recorded_ = evaluator_.solves();
  trials_recorded_ = evaluator_.evaluations();
  state.evaluation = evaluator_.evaluate(state.design, {},
                                         only_evaluates ? Evaluator::full_accuracy : evaluator_.tolerance_for_risk());
  record(state, "start");
  return state;
}

void Optimizer::start_stage(RunState& state, bool is_far) {
  scale_to_volume(problem_.space, state.design);
  state.evaluation =
      evaluator_.evaluate(state.design, std::move(state.evaluation.states), evaluator_.tolerance_for_risk(),
                          is_far ? Smoothing() : state.evaluation.smoothing);
  state.sensitivity.reset();
  state.scale = is_far ? 0 : state.scale;
  state.memory = {};
  record(state, "volume_start");
  state.stage_start = state.iteration();
  state.starts_afresh = is_far;
}

RunState Optimizer::resume(RunState state) {
  // With the tolerance that they were solved to, the stored states come back unchanged.
  const double gain = state.steps_in_stage() > 0 ? state.history[state.iteration() - 1].optimality : 1;
  state.evaluation = evaluator_.evaluate(state.design, std::move(state.evaluation.states),
                                         evaluator_.tolerance_for_risk(gain), state.evaluation.smoothing);
  solves_recorded_ = evaluator_.solves();
  trials_recorded_ = evaluator_.evaluations();
  return state;
}

void Optimizer::record(RunState& state, const std::string& step) {
  const auto since = [](std::size_t& recorded, std::size_t now) { return now - std::exchange(recorded, now); };
  state.history.push_back(
      {state.history.size(), state.evaluation.objective, state.evaluation.risk, problem_.alpha_fraction(state.design),
       NAN, since(trials_recorded_, evaluator_.evaluations()), since(solves_recorded_, evaluator_.solves())});
  state.steps.push_back(step);
}

std::string status_name(Status status) {
  return std::array{"converged", "iteration_limit", "stalled", "interrupted", "evaluated", "failed"}.at(
      static_cast<std::size_t>(status));
}

} // namespace rodeo
