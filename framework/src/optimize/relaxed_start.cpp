#include "optimize/relaxed_start.hpp"

#include "base/context.hpp"
#include "optimize/relaxation.hpp"

#include <cmath>

namespace rodeo {
namespace {

// Further steps gain less than those of the laminates, which follow.
constexpr int most_relaxed_steps = 15;
constexpr double least_relaxed_gain = 1e-3;

/// Gradient steps would change the conductivities only along the flux, and leave a contrast across it that later steps
/// must undo. This scales them all alike for as long as that helps.
Design scaled_evenly(const DiscreteProblem& problem, Evaluator& evaluator, const Evaluation& from, Design best) {
  double least = from.smoothed_objective();
  for (const double factor : {0.5, 2.0})
    for (Design trial = best; !is_stopping(); best = trial) {
      for (std::size_t c = 0; c < trial.theta.size(); ++c)
        trial.conductivity.set(
            c, problem.space.composites.project(trial.theta[c], combine(factor, trial.conductivity.get(c), 0, {})));
      const double value =
          evaluator.evaluate(trial, from.states, evaluator.tolerance_for_risk(), from.smoothing).smoothed_objective();
      if (!(value < least - 1e-9 * std::abs(least)))
        break;
      least = value;
    }
  return best;
}

/// Where the state's flux and the adjoint's differ, layers that run between the two can block both.
void make_definite(TensorField& m, std::size_t cells, std::size_t dimension) {
  for (std::size_t c = 0; c < cells; ++c) {
    Spectrum spectrum = decompose(m.get(c), dimension);
    for (double& value : spectrum.values)
      value = std::abs(value);
    m.set(c, compose(spectrum, dimension));
  }
}

} // namespace

Design relaxed_start(const DiscreteProblem& problem, Evaluator& evaluator, Merit& merit, const RunState& state) {
  const Tiling* tiling = state.wants_conduction && state.may_use_tiles ? &merit.tiling() : nullptr;
  Design design = tiling != nullptr ? tiling->averaged(state.design) : state.design;
  if (!state.is_like_energy)
    return scaled_evenly(problem, evaluator, state.evaluation, std::move(design));

  Relaxation relaxation(problem, evaluator, state.wants_conduction ? Mean::arithmetic : Mean::harmonic,
                        std::move(design), state.evaluation.states, state.evaluation.smoothing, tiling);
  for (int step = 0; step < most_relaxed_steps && relaxation.improve() > least_relaxed_gain; ++step)
    if (is_stopping())
      throw Interruption();
  // The laminates are laid along the flux that it has found.
  Sensitivity sensitivity = relaxation.sensitivity();
  if (state.wants_conduction && !evaluator.is_self_adjoint())
    make_definite(sensitivity.m, sensitivity.theta.size(), problem.mesh.dimension);
  if (tiling == nullptr)
    return find_local_optimum(problem.space, relaxation.design(), sensitivity).design;
  tiling->average(sensitivity);
  return tiling->local_optimum(relaxation.design(), sensitivity).design;
}

} // namespace rodeo
