#include "loop/optimizer.hpp"

#include "loop/initial_design.hpp"
#include "mesh/geometry.hpp"
#include "support/phases.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// Unwinds through the updater when the user stops the run.
struct Interruption : AttributedError {
  Interruption() : AttributedError("interrupted") {}
};

/// The risk is not zero, and yet no outcome has any weight, as for a probability of 1.
bool is_on_plateau(const Evaluation& evaluation) {
  const auto is_zero = [](double value) { return value == 0; };
  return evaluation.risk != 0 && std::ranges::all_of(evaluation.weights, is_zero) &&
         std::ranges::all_of(Span<const double>(evaluation.moments), is_zero);
}

double optimality(const RunState& state, const Direction& direction) {
  const double scale = direction.optimum.scale;
  if (scale == 0)
    return 0;
  // As a reachable target is approached, promise and scale shrink together, and only the objective shrinks faster.
  const double of_first = direction.promise() / std::max(state.first_scale, scale);
  return std::clamp(std::abs(state.evaluation.objective) / scale, of_first, direction.promise() / scale);
}

} // namespace

std::string status_name(Status status) {
  return std::array{"converged", "iteration_limit", "stalled", "interrupted"}.at(static_cast<std::size_t>(status));
}

Optimizer::Optimizer(const Problem& problem, Evaluator& evaluator)
    : problem_(problem), evaluator_(evaluator), iterations_(problem.scenario["stop"]["iterations"].integer()),
      tolerance_(problem.scenario["stop"]["tolerance"].number()) {}

RunState Optimizer::start() {
  RunState state;
  state.design = problem_.initial;
  if (const DesignSpace& space = problem_.space; !meets_volume(space, state.design)) {
    warn("the initial design has an α fraction of " + show(space.mean(state.design.theta)) + ", not " +
         show(space.alpha_fraction.value_or(0)) +
         (iterations_ == 0 ? "; it is evaluated as it is." : "; θ is shifted to meet the volume."));
    if (iterations_ > 0)
      move_to_volume(space, state.design);
  }
  const std::size_t solves = evaluator_.solves();
  state.evaluation = evaluator_.evaluate(state.design, {},
                                         iterations_ == 0 ? Evaluator::full_accuracy : evaluator_.tolerance_for_risk());
  state.first_losses = profile_losses(problem_, evaluator_, state.design, state.evaluation);
  state.history.push_back(row_for(state, 1, evaluator_.solves() - solves));
  return state;
}

RunState Optimizer::resume(RunState state) {
  if (state.iteration() == 0) // It may have been left off the volume, to be evaluated only.
    return start();
  // With the tolerance that they were solved to, the stored states come back unchanged.
  const double gain = state.history[state.iteration() - 1].optimality;
  state.evaluation =
      evaluator_.evaluate(state.design, std::move(state.evaluation.states), evaluator_.tolerance_for_risk(gain));
  return state;
}

Status Optimizer::run(RunState& state, const std::function<void(const RunState&)>& observe) {
  for (;;) {
    const std::size_t solves = evaluator_.solves();
    Direction direction = iterations_ > 0 && !state.stalled ? direction_from(state) : Direction();
    observe(state);
    const HistoryRow last = state.history.back();
    if (tolerance_ > 0 && last.optimality <= tolerance_)
      return is_on_plateau(state.evaluation) ? Status::stalled : Status::converged;
    if (state.iteration() >= iterations_)
      return Status::iteration_limit;
    if (is_interrupted())
      return Status::interrupted;
    if (const auto end = state.stalled ? std::nullopt : step(state, direction, solves))
      return *end;
    if (state.stalled && tolerance_ > 0)
      return Status::stalled;
    if (state.stalled) // The same search would fail again, so the remaining iterations need no work.
      state.history.push_back({last.objective, last.risk, last.alpha_fraction, last.optimality, 0, 0});
  }
}

Direction Optimizer::direction_from(RunState& state) {
  Direction direction;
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

bool Optimizer::is_interrupted() const { return problem_.mesh.ranks->max_of(should_stop() ? 1 : 0) > 0; }

std::optional<Status> Optimizer::step(RunState& state, Direction& direction, std::size_t solves_before) {
  const Phase phase("update");
  Design& local_optimum = direction.optimum.design;
  std::optional<Evaluation> best;
  std::optional<Design> best_design; // unless it is the local optimum, which need not be copied
  std::size_t trials = 0;
  const auto solve = [&](const Design& trial) {
    if (trials++ > 0 && is_interrupted())
      throw Interruption();
    return evaluator_.evaluate(trial, state.evaluation.states,
                               evaluator_.tolerance_for_risk(state.history.back().optimality));
  };
  const auto evaluate = [&](const Design& trial) {
    if (&trial != &local_optimum)
      require_admissible(trial, state.design);
    Evaluation evaluation = solve(trial);
    const double objective = evaluation.objective;
    if (objective < (best ? *best : state.evaluation).objective) {
      best = std::move(evaluation);
      best_design = &trial == &local_optimum ? std::nullopt : std::optional(trial);
    }
    return objective;
  };
  std::vector<double> memory = state.memory;
  const auto update = [&] {
    problem_.updater.call(&DesignUpdater::update,
                          UpdateRequest{problem_.space, state.design, state.evaluation.objective, direction.sensitivity,
                                        local_optimum, direction.optimum.expected_decrease, evaluate, memory});
  };
  try {
    const bool can_gain = state.history.back().optimality > 1e-14; // Less than this is rounding.
    if (can_gain)
      update();
    const double gain = best ? state.evaluation.objective - best->objective : 0;
    if (can_gain && gain < 0.05 * direction.promise() && !is_on_plateau(state.evaluation) &&
        may_have_kinks(problem_, state.evaluation)) {
      if (best && !best_design)
        best_design = local_optimum;
      if (blend_subgradients(problem_, evaluator_, state.design, state.evaluation, solve, direction)) {
        if (tolerance_ > 0 && optimality(state, direction) <= tolerance_) {
          state.history.back().optimality = optimality(state, direction);
          return Status::converged;
        }
        memory.clear(); // What the updater learnt of step lengths, it learnt from the kink.
        update();
      }
    }
  } catch (const Interruption&) {
    return Status::interrupted;
  }
  state.memory = memory;
  state.stalled = !best;
  if (best) {
    state.design = std::move(best_design ? *best_design : local_optimum);
    state.evaluation = std::move(*best);
    state.history.push_back(row_for(state, trials, evaluator_.solves() - solves_before));
  }
  return std::nullopt;
}

void Optimizer::require_admissible(const Design& trial, const Design& current) const {
  const DesignSpace& space = problem_.space;
  if (trial.theta.size() != current.theta.size() || trial.conductivity.size() != current.conductivity.size())
    problem_.updater.fail("tried a design of the wrong size.");
  parallel_for(trial.theta.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      const auto where = [&] { return " in the cell at " + show(centre(space.mesh, c), space.mesh.dimension) + "."; };
      if (!space.composites.contains(trial.theta[c], trial.conductivity.get(c), 1e-8))
        problem_.updater.fail("tried a design with NaN, or outside K(θ), with θ = " + show(trial.theta[c]) + where());
      if (space.is_held(c) && trial.theta[c] != current.theta[c])
        problem_.updater.fail("changed the held material" + where());
    }
  });
  if (!meets_volume(space, trial))
    problem_.updater.fail("tried a design off the volume, with an α fraction of " + show(space.mean(trial.theta)) +
                          ".");
}

HistoryRow Optimizer::row_for(const RunState& state, std::size_t trials, std::size_t solves) const {
  return {
      state.evaluation.objective, state.evaluation.risk, problem_.space.mean(state.design.theta), NAN, trials, solves};
}

} // namespace rodeo
