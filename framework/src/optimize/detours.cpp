#include "optimize/detours.hpp"

#include "base/context.hpp"
#include "optimize/initial_design.hpp"
#include "optimize/relaxation.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// The probability of a loss at least as large as those that the risk weighs; 1 if it weighs none.
double weighed_tail(const DiscreteProblem& problem, const Evaluator& evaluator, const Evaluation& evaluation) {
  const bool has_samples = evaluation.probabilities.empty();
  const Outcomes outcomes{evaluation.losses, has_samples ? problem.samples.probabilities : evaluation.probabilities};
  std::vector<double> pi(outcomes.size());
  evaluator.risk_of(outcomes, pi);
  double least = HUGE_VAL;
  for (std::size_t i = 0; i < pi.size(); ++i)
    least = pi[i] > 0 ? std::min(least, outcomes.losses[i]) : least;
  double tail = 0;
  for (std::size_t i = 0; i < pi.size(); ++i)
    tail += outcomes.losses[i] >= least ? outcomes.probabilities[i] : 0;
  return tail > 0 ? std::clamp(tail, 1e-9, 1.0) : 1;
}

} // namespace

std::optional<Detour> relaxed_start(const DiscreteProblem& problem, Evaluator& evaluator, const RunState& state) {
  // Further steps gain less than those of the laminates, which follow.
  constexpr int most_steps = 15;
  constexpr double least_gain = 1e-3;
  const Tiling& tiling = *evaluator.tiling();
  Relaxation relaxation(problem, evaluator, Mean::arithmetic, tiling.averaged(state.design), state.evaluation.states);
  for (int step = 0; step < most_steps && relaxation.improve() > least_gain; ++step)
    if (is_stopping())
      return std::nullopt;
  Detour detour{{}, relaxation.trials()};
  detour.designs.push_back(tiling.local_optimum(relaxation.design(), relaxation.sensitivity()).design);
  if (!evaluator.is_self_adjoint()) {
    // The state's flux and the adjoint's then differ, and layers that run between the two can block both.
    Sensitivity for_both = relaxation.sensitivity();
    const std::size_t d = problem.mesh.dimension;
    for (std::size_t c = 0; c < for_both.theta.size(); ++c) {
      Spectrum spectrum = decompose(for_both.m.get(c), d);
      for (double& value : spectrum.values)
        value = std::abs(value);
      for_both.m.set(c, compose(spectrum, d));
    }
    detour.designs.push_back(tiling.local_optimum(relaxation.design(), for_both).design);
  }
  return detour;
}

std::optional<Detour> scaled_start(const DiscreteProblem& problem, Evaluator& evaluator, const RunState& state) {
  const DesignSpace& space = problem.space;
  const Design start = evaluator.tiling()->averaged(state.design);
  Detour detour;
  double least = state.evaluation.objective;
  for (const double step : {0.5, 2.0}) {
    for (double factor = step;; factor *= step) {
      Design trial = start;
      for (std::size_t c = 0; c < trial.theta.size(); ++c)
        trial.conductivity.set(
            c, space.composites.project(trial.theta[c], combine(factor, start.conductivity.get(c), 0, {})));
      ++detour.trials;
      const double objective =
          evaluator.evaluate(trial, state.evaluation.states, evaluator.tolerance_for_risk()).objective;
      if (is_stopping())
        return std::nullopt;
      if (!(objective < least - 1e-9 * std::abs(least)))
        break;
      least = objective;
      detour.designs = {std::move(trial)};
    }
    if (!detour.designs.empty())
      break;
  }
  return detour;
}

Design extrapolated(const DesignSpace& space, const Design& from, const Design& to, double reach) {
  Design design = to;
  const auto go_on = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
    for (std::size_t c = begin; c < end; ++c) {
      const double step = reach * (to.theta[c] - from.theta[c]);
      theta[c] = std::clamp(to.theta[c] + step - price * std::abs(step), 0.0, 1.0);
    }
  };
  space.meet_volume(go_on, 0, 1, design.theta);
  parallel_for(design.theta.size(), 2048, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c)
      design.conductivity.set(c, space.composites.project(design.theta[c], combine(1 + reach, to.conductivity.get(c),
                                                                                   -reach, from.conductivity.get(c))));
  });
  return design;
}

std::optional<Detour> convex_guides(const DiscreteProblem& problem, Evaluator& evaluator, const RunState& state,
                                    const CvarFactory& cvar_at) {
  constexpr StoppingRule guide_rule{30, 1e-4};
  constexpr int most_guides = 3;
  const MutedWarnings muted;
  Detour detour;
  double tail = 1;
  for (int guide = 0; guide < most_guides; ++guide) {
    Evaluator guided(problem, cvar_at(tail));
    Optimizer optimizer(problem, guided, guide_rule);
    RunState reached = optimizer.start(detour.designs.empty() ? state.design : detour.designs.back());
    if (optimizer.run(reached) == Status::interrupted)
      return std::nullopt;
    evaluator.add_effort_of(guided);
    for (const Iteration& row : reached.history)
      detour.trials += row.trials;
    evaluator.weigh(reached.design, reached.evaluation);
    detour.designs.push_back(std::move(reached.design));
    const double next = weighed_tail(problem, evaluator, reached.evaluation);
    if (next > tail / 2)
      break;
    tail = next;
  }
  return detour;
}

} // namespace rodeo
