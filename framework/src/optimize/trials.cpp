#include "optimize/trials.hpp"

#include "base/context.hpp"
#include "mesh/geometry.hpp"
#include "optimize/initial_design.hpp"

namespace rodeo {
namespace {

/// The only way out of an updater's own loop.
struct Interruption : AttributedError {
  Interruption() : AttributedError("interrupted") {}
};

} // namespace

void Trials::until_stopped(const std::function<void()>& search) {
  const Phase phase("update");
  try {
    search();
  } catch (const Interruption&) {
    interrupted_ = true;
  }
}

void Trials::ask_updater() {
  until_stopped([&] {
    problem_.updater.call(&DesignUpdater::update,
                          UpdateRequest{problem_.space, state_.design, state_.evaluation.objective,
                                        direction_.sensitivity, direction_.optimum.design,
                                        direction_.optimum.expected_decrease,
                                        [this](const Design& trial) { return consider(trial); }, memory_});
  });
}

bool Trials::blend_direction() {
  if (best_ && !best_design_)
    best_design_ = direction_.optimum.design;
  bool has_changed = false;
  until_stopped([&] {
    has_changed = blend_subgradients(
        problem_, evaluator_, state_.design, state_.evaluation, [this](const Design& trial) { return solve(trial); },
        direction_);
  });
  if (has_changed)
    memory_.clear(); // What the updater learnt of step lengths, it learnt from the kink.
  return has_changed;
}

void Trials::move_to_best() {
  state_.memory = memory_;
  state_.stalled = !best_;
  if (best_) {
    state_.design = std::move(best_design_ ? *best_design_ : direction_.optimum.design);
    state_.evaluation = std::move(*best_);
  }
}

Evaluation Trials::solve(const Design& trial) {
  if (count_++ > 0 && is_stopping())
    throw Interruption();
  return evaluator_.evaluate(trial, state_.evaluation.states,
                             evaluator_.tolerance_for_risk(state_.history.back().optimality));
}

double Trials::consider(const Design& trial) {
  const bool is_local_optimum = &trial == &direction_.optimum.design; // the kernel's own, so it needs no check
  if (!is_local_optimum)
    require_admissible(trial);
  Evaluation evaluation = solve(trial);
  const double objective = evaluation.objective;
  if (objective < (best_ ? *best_ : state_.evaluation).objective) {
    best_ = std::move(evaluation);
    best_design_ = is_local_optimum ? std::nullopt : std::optional(trial);
  }
  return objective;
}

void Trials::require_admissible(const Design& trial) const {
  const DesignSpace& space = problem_.space;
  const Design& current = state_.design;
  if (trial.theta.size() != current.theta.size() || trial.conductivity.size() != current.conductivity.size())
    problem_.updater.fail("tried a design of the wrong size.");
  parallel_for(trial.theta.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      const auto where = [&] { return " in the cell at " + show(centre(space.mesh, c), space.mesh.dimension) + "."; };
      if (!space.composites.contains(trial.theta[c], trial.conductivity.get(c), admissible_slack))
        problem_.updater.fail("tried a design with NaN, or outside K(θ), with θ = " + show(trial.theta[c]) + where());
      if (space.is_held(c) && trial.theta[c] != current.theta[c])
        problem_.updater.fail("changed the held material" + where());
    }
  });
  if (!meets_volume(space, trial))
    problem_.updater.fail("tried a design off the volume, with an α fraction of " + show(space.mean(trial.theta)) +
                          ".");
}

} // namespace rodeo
