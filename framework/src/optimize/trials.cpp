#include "optimize/trials.hpp"

#include "base/context.hpp"
#include "mesh/geometry.hpp"
#include "optimize/anisotropy.hpp"
#include "optimize/initial_design.hpp"

namespace rodeo {
namespace {

/// If shorter and shorter steps cannot be solved either, the run cannot go on.
constexpr std::size_t most_failures = 4;

/// An even number, so that the zigzag cancels.
constexpr std::size_t steps_in_drift = 4;

} // namespace

void Trials::until_stopped(const std::function<void()>& search) {
  const Phase phase("update");
  try {
    if (!interrupted_)
      search();
  } catch (const Interruption&) {
    interrupted_ = true;
  }
}

void Trials::ask_updater() {
  until_stopped([&] {
    problem_.updater.call(
        &DesignUpdater::update,
        UpdateRequest{problem_.space, state_.design, state_.evaluation.objective, direction_.sensitivity,
                      direction_.optimum.design, direction_.optimum.expected_decrease,
                      [this](const Design& trial) { return consider(trial); }, memory_, direction_.is_like_energy});
  });
}

void Trials::take(const std::function<std::optional<Detour>()>& detour) {
  until_stopped([&] {
    std::optional<Detour> found;
    try {
      found = detour();
    } catch (const SolverFailure&) { // The run can do without.
      return;
    }
    if (!found)
      throw Interruption();
    count_ += found->trials;
    for (const Design& design : found->designs)
      consider(design);
  });
}

void Trials::leave_cells_for_tiles() {
  to_beat_ = HUGE_VAL;
  until_stopped([&] { consider(state_.design); });
}

void Trials::start_afresh() {
  best_.reset();
  best_design_.reset();
  memory_ = state_.memory;
  to_beat_ = state_.evaluation.objective;
}

void Trials::follow_drift() {
  constexpr int most_leaps = 3;
  if (!best_ || state_.anchor.theta.empty() || (state_.iteration() + 1) % steps_in_drift != 0)
    return;
  const Design reached = best_design(); // NOLINT(performance-unnecessary-copy-initialization): a leap replaces it
  until_stopped([&] {
    for (int leap = 0; leap < most_leaps; ++leap) {
      const double before = to_beat_;
      if (consider(extrapolated(problem_.space, state_.anchor, reached, reach_)) >= before) {
        reach_ = std::max(0.1, reach_ / 2);
        return;
      }
      reach_ *= 1.6;
    }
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
  state_.reach = reach_;
  state_.stalled = !best_;
  if (best_) {
    state_.design = std::move(best_design_ ? *best_design_ : direction_.optimum.design);
    state_.evaluation = std::move(*best_);
    if (!direction_.is_like_energy && (state_.iteration() + 1) % steps_in_drift == 0)
      state_.anchor = state_.design;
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
  std::optional<Design> tamed;                                        // so that it cannot fit the mesh
  if (!is_local_optimum) {
    require_admissible(trial);
    if (const Tiling* tiling = evaluator_.tiling(); tiling != nullptr && !tiling->contains(trial))
      tamed = tiling->averaged(trial);
  }
  if (state_.resolution != Resolution::cells && !(direction_.is_like_energy && evaluator_.is_self_adjoint()))
    tamed = with_resolved_layers(problem_.space, state_.design, tamed ? std::move(*tamed) : Design(trial));
  Evaluation evaluation;
  try {
    evaluation = solve(tamed ? *tamed : trial);
  } catch (const SolverFailure& failure) {
    if (++failures_ == most_failures)
      throw;
    warn(std::string("a trial design was passed over, because ") + failure.what());
    return state_.evaluation.objective + 10 * direction_.optimum.scale;
  }
  const double objective = evaluation.objective;
  if (objective < to_beat_) {
    to_beat_ = objective;
    best_ = std::move(evaluation);
    best_design_ = is_local_optimum || tamed ? std::move(tamed) : std::optional(trial);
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
  if (!meets_volume(space, trial.theta))
    problem_.updater.fail("tried a design off the volume, with an α fraction of " + show(space.mean(trial.theta)) +
                          ".");
}

} // namespace rodeo
