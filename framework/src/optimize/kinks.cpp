#include "optimize/kinks.hpp"

#include <cmath>

namespace rodeo {
namespace {

constexpr int most_blends = 16;
/// With more outcomes than this in the tail, the kinks lie so close that the risk is as good as smooth.
constexpr double most_outcomes_with_kinks = 50;
/// A bundle method's test for a null step: the share of the predicted decrease that the linearisation may be off by.
constexpr double tolerated_error = 0.4;

void mix_into(Span<double> values, Span<const double> other, double share) {
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] += share * (other[i] - values[i]);
}

/// Σ weights (to − from)
double change(Span<const double> weights, Span<const double> from, Span<const double> to) {
  double sum = 0;
  for (std::size_t s = 0; s < weights.size(); ++s)
    sum += weights[s] * (to[s] - from[s]);
  return sum;
}

/// Moves `direction` to the blend with `other` that has the least predicted decrease, as a bundle method does.
/// That decrease starts to fall at the rate `slope`. Returns the other's share.
double blend(const DesignSpace& space, const Tiling* tiling, const Design& design, const Direction& other, double slope,
             Direction& direction) {
  std::optional<Direction> best;
  double best_share = 0;
  double share = 0.3;
  for (int attempt = 0; attempt < 3; ++attempt) {
    Direction mixed{
        direction.sensitivity, {}, std::lerp(direction.slack, other.slack, share), direction.is_like_energy};
    mix_into(mixed.sensitivity.theta, other.sensitivity.theta, share);
    mix_into(mixed.sensitivity.m, other.sensitivity.m, share);
    mixed.optimum = tiling != nullptr ? tiling->local_optimum(design, mixed.sensitivity)
                                      : find_local_optimum(space, design, mixed.sensitivity);
    const double bend = mixed.predicted_decrease() - direction.predicted_decrease() + slope * share;
    if (mixed.predicted_decrease() < (best ? *best : direction).predicted_decrease()) {
      best = std::move(mixed);
      best_share = share;
    }
    share = bend > 0 ? std::min(1.0, slope * share * share / (2 * bend)) : std::min(1.0, 2 * share);
  }
  if (best)
    direction = std::move(*best);
  return best_share;
}

} // namespace

bool may_have_kinks(const DiscreteProblem& problem, const Evaluator& evaluator, const Evaluation& evaluation) {
  return !evaluation.weights.empty() && evaluation.weights != problem.samples.probabilities &&
         effective_count(evaluation.weights) < most_outcomes_with_kinks && evaluator.laws().convex;
}

bool blend_subgradients(const DiscreteProblem& problem, Evaluator& evaluator, const Design& design,
                        const Evaluation& current, const std::function<Evaluation(const Design&)>& evaluate,
                        Direction& direction) {
  std::vector<double> weights = current.weights;
  int blends = 0;
  for (; blends < most_blends; ++blends) {
    Evaluation trial = evaluate(direction.optimum.design);
    // How far the trial's risk lies above the blended linearisation.
    const double linearisation_error =
        trial.risk - (current.risk - direction.slack + change(weights, current.losses, trial.losses));
    if (linearisation_error < tolerated_error * direction.predicted_decrease())
      break;
    Direction other;
    other.slack = std::max(0.0, current.risk - trial.risk + change(trial.weights, current.losses, trial.losses));
    Evaluation reweighed = current;
    reweighed.weights = trial.weights;
    other.sensitivity = evaluator.differentiate(design, reweighed);
    const double share = blend(problem.space, evaluator.tiling(), design, other, linearisation_error, direction);
    if (share == 0)
      break;
    mix_into(weights, trial.weights, share);
  }
  return blends > 0;
}

} // namespace rodeo
