#include "optimize/relaxation.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

constexpr std::size_t cells_a_task = 4096;

} // namespace

Relaxation::Relaxation(const DiscreteProblem& problem, Evaluator& evaluator, Mean mean, Design design,
                       std::vector<Block> guesses, const Smoothing& smoothing, const Tiling* tiling)
    : space_(problem.space), evaluator_(evaluator), mean_(mean), smoothing_(smoothing), tiling_(tiling),
      design_(std::move(design)) {
  evaluation_ = evaluate(design_, std::move(guesses));
  differentiate();
}

void Relaxation::differentiate() {
  sensitivity_ = evaluator_.differentiate(design_, evaluation_, evaluator_.tolerance_for_adjoints());
  if (tiling_ != nullptr)
    tiling_->average(sensitivity_);
}

double Relaxation::conductivity(double theta) const {
  return mean_ == Mean::arithmetic ? space_.composites.arithmetic_mean(theta) : space_.composites.harmonic_mean(theta);
}

double Relaxation::theta_for(double conductivity) const {
  const Composites& k = space_.composites;
  const double a = std::clamp(conductivity, k.alpha, k.beta);
  return (k.beta - a) / (k.beta - k.alpha) * (mean_ == Mean::arithmetic ? 1 : k.alpha / a);
}

Evaluation Relaxation::evaluate(Design& design, std::vector<Block> guesses) {
  parallel_for(design.theta.size(), cells_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      const double a = conductivity(design.theta[c]);
      design.conductivity.set(c, {a, a, 0, a, 0, 0});
    }
  });
  return evaluator_.evaluate(design, std::move(guesses), evaluator_.rough_tolerance(), smoothing_);
}

/// With fluxes frozen, the gain from more conductivity falls with its square. With gradients frozen, the gain from
/// less falls likewise. Each cell moves to where that gain meets the price.
std::vector<double> Relaxation::criteria_optimum() {
  const Composites& k = space_.composites;
  const std::vector<double>& theta = design_.theta;
  std::vector<double> pulls(theta.size()); // ∂R/∂θ through the conductivity
  std::vector<double> costs(theta.size()); // the rest of the objective's slope
  const auto pose = [&](std::size_t begin, std::size_t end, double* sums) {
    for (std::size_t c = begin; c < end; ++c) {
      const double a = conductivity(theta[c]);
      const double fall = (k.beta - k.alpha) * (mean_ == Mean::arithmetic ? 1 : a * a / (k.alpha * k.beta));
      pulls[c] = fall * trace(sensitivity_.m.get(c));
      costs[c] = sensitivity_.theta[c] + space_.regularizer.slope(theta[c]);
      sums[0] += space_.mesh.measures[c] * (std::abs(pulls[c]) + std::abs(costs[c]));
      sums[1] += space_.mesh.measures[c] * std::abs(pulls[c]) * a / fall;
    }
  };
  std::vector<double> sums = parallel_sum(theta.size(), cells_a_task, 2, pose);
  space_.mesh.ranks->sum(sums);
  scale_ = sums[1];
  // Frozen fluxes call for the square root of the gain over the price. The flux follows the conductor, so going half as
  // far again saves steps.
  const auto growth = [](double ratio) { return std::sqrt(ratio * std::sqrt(ratio)); };
  const auto respond = [&](double price, std::size_t begin, std::size_t end, Span<double> next) {
    for (std::size_t c = begin; c < end; ++c) {
      const double cost = costs[c] + price;
      if (pulls[c] * cost < 0)
        next[c] = theta_for(conductivity(theta[c]) * growth(pulls[c] > 0 ? -pulls[c] / cost : -cost / pulls[c]));
      else
        next[c] = pulls[c] + cost == 0 ? theta[c] : (pulls[c] + cost > 0 ? 0 : 1);
    }
  };
  std::vector<double> next = theta;
  price_ =
      space_.meet_volume(respond, price_, price_ != 0 ? std::abs(price_) : sums[0] / space_.mesh.whole.measure, next);
  return next;
}

double Relaxation::improve() {
  constexpr double shortest_share = 0.05;
  const std::vector<double> optimum = criteria_optimum();
  Design trial = design_;
  for (; share_ >= shortest_share; share_ /= 2) {
    for (std::size_t c = 0; c < optimum.size(); ++c)
      trial.theta[c] = std::lerp(design_.theta[c], optimum[c], share_);
    Evaluation evaluation = evaluate(trial, evaluation_.states);
    if (const double decrease = evaluation_.smoothed_objective() - evaluation.smoothed_objective(); decrease > 0) {
      design_ = std::move(trial);
      evaluation_ = std::move(evaluation);
      differentiate();
      share_ = std::min(1.0, 1.25 * share_);
      return decrease / scale_;
    }
  }
  return 0;
}

} // namespace rodeo
