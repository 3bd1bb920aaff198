#include "optimize/merit.hpp"

#include "base/context.hpp"

#include <rodeo/microstructure.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

/// With more outcomes than this in the tail, the kinks lie so close that the risk is as good as smooth.
constexpr double most_outcomes_with_kinks = 20;
/// Bounds on Dependence::conducting_share: what rounding leaves of it for a maximised energy, and what a smooth
/// function of the temperature keeps of it when that is to be low.
constexpr double share_of_rounding = 1e-7;
constexpr double share_like_energy = 0.8;
/// The widths and the penalty follow the scale, but only once it has fallen or grown by these factors. They differ so
/// that a scale which swings with the worst outcome cannot keep the function changing.
constexpr double tolerated_fall = 1.5;
constexpr double tolerated_growth = 4;
/// Outcomes are blurred over this many times the width of a peak, whose many nodes widen it by themselves.
constexpr double outcome_blur = 2;

void require_finite(double scale) {
  if (!std::isfinite(scale))
    throw Error("the sensitivities are too large for double precision. Rescale the problem.");
}

/// E|π|, by which the risk answers to a change of the losses.
double total_weight(const Assessment& assessment) {
  return std::accumulate(assessment.weights.begin(), assessment.weights.end(), 0.0,
                         [](double sum, double weight) { return sum + std::abs(weight); });
}

/// How far the smoothed peaks lie above the true ones, in the outcomes that count.
double peak_bias(const Evaluation& evaluation) {
  const std::vector<double>& weights = evaluation.steering().weights;
  const double total = total_weight(evaluation.steering());
  double bias = 0;
  for (std::size_t s = 0; s < evaluation.smoothed_peaks.size(); ++s)
    bias += (total > 0 ? std::abs(weights[s]) / total : 1 / static_cast<double>(weights.size())) *
            (evaluation.steering().losses[s] - evaluation.losses[s]);
  return bias;
}

/// What gains are measured against: how strongly the objective depends on the design. Near a target that it cannot
/// reach the slope says too little of that.
double scale_of(const RunState& state, double by_slope) {
  return std::max(by_slope, std::min(std::abs(state.evaluation.objective), state.curvature));
}

double gradient_decrease(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity,
                         double curvature) {
  std::vector<Microstructure> composites(design.theta.size());
  parallel_for(composites.size(), 512, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c)
      composites[c] =
          microstructure_of(space.composites, design.theta[c], design.conductivity.get(c), sensitivity.m.get(c));
  });
  return slopes_of(space, composites, sensitivity, curvature).decrease;
}

} // namespace

bool rests_on_few_outcomes(const DiscreteProblem& problem, const Assessment& assessment) {
  return assessment.weights.size() > 1 && assessment.weights != problem.samples.probabilities &&
         effective_count(assessment.weights) < most_outcomes_with_kinks;
}

bool is_on_plateau(const Assessment& assessment) {
  const auto is_zero = [](double value) { return value == 0; };
  return assessment.risk != 0 && std::ranges::all_of(assessment.weights, is_zero) &&
         std::ranges::all_of(Span<const double>(assessment.moments), is_zero);
}

const Tiling& Merit::tiling() { return tiling_ ? *tiling_ : tiling_.emplace(problem_.space); }
const MeshPenalty& Merit::penalty() { return penalty_ ? *penalty_ : penalty_.emplace(problem_); }

double Merit::value(const RunState& state, const Design& design, const Evaluation& evaluation) {
  return evaluation.smoothed_objective() + (state.penalty.empty() ? 0 : penalty().value(design, state.penalty));
}

Sensitivity Merit::differentiate(const Design& design, const Evaluation& evaluation) {
  return evaluator_.differentiate(design, evaluation, evaluator_.tolerance_for_adjoints());
}

Sensitivity Merit::completed(const RunState& state, const Design& design, Sensitivity of_risk) {
  if (!state.penalty.empty())
    penalty().add_slope(design, state.penalty, of_risk);
  if (state.is_on_tiles)
    tiling().average(of_risk);
  return of_risk;
}

Dependence Merit::dependence(RunState& state) {
  if (!state.sensitivity)
    state.sensitivity = differentiate(state.design, state.evaluation);
  const Dependence found = dependence_of(problem_.space, state.design, *state.sensitivity);
  require_finite(found.scale);
  return found;
}

/// Half the second derivative as all conductivities grow by one factor. An energy's is half its scale. But near a
/// target the slope vanishes, and this does not.
double Merit::curvature(const RunState& state) {
  constexpr double step = 0.5;
  const Evaluation& here = state.evaluation;
  double sum = -2 * here.smoothed_objective();
  for (const double factor : {std::exp(step), std::exp(-step)}) {
    Design scaled = state.design;
    for (std::size_t c = 0; c < scaled.theta.size(); ++c)
      scaled.conductivity.set(c, combine(problem_.space.is_held(c) ? 1 : factor, scaled.conductivity.get(c), 0, {}));
    sum += evaluator_.evaluate(scaled, here.states, evaluator_.rough_tolerance(), here.smoothing).smoothed_objective();
  }
  return std::max(0.0, sum / (2 * step * step));
}

void Merit::change_smoothing(RunState& state, Smoothing smoothing) {
  const Smoothing before = state.evaluation.smoothing;
  const auto take = [&] {
    if (smoothing != state.evaluation.smoothing)
      evaluator_.smooth_anew(state.design, state.evaluation, smoothing);
  };
  smoothing.is_mean = false;
  take();
  if (const double bias = peak_bias(state.evaluation); std::abs(bias) > smoothing.peak_width / 2) {
    smoothing.peak_offset -= bias;
    take();
  }
  smoothing.is_mean = is_on_plateau(state.evaluation.steering());
  take();
  if (smoothing != before)
    state.sensitivity.reset();
}

void Merit::narrow(RunState& state, double share) {
  const Smoothing& old = state.evaluation.smoothing;
  adapt_to(state, {share, share / old.share * old.peak_width, share / old.share * old.outcome_width,
                   share / old.share * old.peak_offset});
}

void Merit::adapt_to(RunState& state, Smoothing smoothing) {
  const bool was_mean = state.evaluation.smoothing.is_mean;
  change_smoothing(state, smoothing);
  smoothing = state.evaluation.smoothing;
  const bool meets_kinks = smoothing.outcome_width == 0 && rests_on_few_outcomes(problem_, state.evaluation.steering());
  if (smoothing.share == 0 && (meets_kinks || evaluator_.is_peak()))
    smoothing.share = problem_.aids.smoothing;
  if (is_maximised_energy_ && smoothing.share == 0)
    return;

  const double scale = scale_of(state, dependence(state).scale);
  const bool rescales =
      was_mean != smoothing.is_mean || tolerated_fall * scale < state.scale || scale > tolerated_growth * state.scale;
  if (rescales) {
    state.scale = scale;
    state.mesh_error.reset();
  }
  if (const double weight = total_weight(state.evaluation.steering());
      (rescales || meets_kinks) && scale > 0 && weight > 0) {
    const double width = smoothing.share * state.scale / weight;
    smoothing.peak_width = evaluator_.is_peak() ? width : 0;
    smoothing.outcome_width = meets_kinks || smoothing.outcome_width > 0 ? outcome_blur * width : 0;
    change_smoothing(state, smoothing);
  }
  classify(state);
  if (!state.is_like_energy && (rescales || state.curvature == 0))
    state.curvature = curvature(state);
  if (state.is_on_tiles && problem_.aids.roughness > 0 && (rescales || state.penalty.empty())) {
    const Dependence now = dependence(state); // under the new widths
    state.penalty = penalty().weights_for(state.design, *state.sensitivity,
                                          problem_.aids.roughness * (scale_of(state, now.scale) - now.by_theta));
  }
}

void Merit::classify(RunState& state) {
  // P1 states underestimate the energy, so a design can gain from the mesh's error wherever it wants conduction.
  // For a maximised energy it wants none, apart from what a risk with some negative weights mixes in.
  const auto [scale, by_theta, share] = dependence(state);
  const bool is_self_adjoint = evaluator_.is_self_adjoint();
  state.wants_conduction = state.wants_conduction || share > (is_self_adjoint ? 0.5 : share_of_rounding);
  is_maximised_energy_ = is_self_adjoint && !state.wants_conduction && scale > 0;
  if (!state.wants_conduction || scale == 0)
    return;
  state.is_like_energy = state.is_like_energy && share >= share_like_energy;
  if (state.may_use_tiles)
    state.is_on_tiles = state.is_on_tiles || tiling().contains(state.design);
  else
    warn("without tiles the design may fit the mesh, and then does worse than its risk says. Judge it on a finer mesh, "
         "with rodeo evaluate and a higher mesh.refine.");
}

Linearisation Merit::linearise(RunState& state) {
  Linearisation here;
  here.value = value(state, state.design, state.evaluation);
  here.sensitivity = completed(state, state.design,
                               state.sensitivity ? *std::exchange(state.sensitivity, {})
                                                 : differentiate(state.design, state.evaluation));

  here.optimum = state.is_on_tiles ? tiling().local_optimum(state.design, here.sensitivity)
                                   : find_local_optimum(problem_.space, state.design, here.sensitivity);

  // The optimality conditions predict well for an energy. Otherwise they count on steps that are far too long.
  double decrease = here.optimum.expected_decrease;
  if (state.is_on_tiles)
    decrease = std::min(decrease, gradient_decrease(tiling().coarse_space(), tiling().coarsened(state.design),
                                                    tiling().coarsened(here.sensitivity), state.curvature));
  else if (state.wants_conduction && !evaluator_.is_self_adjoint())
    decrease = std::min(decrease, gradient_decrease(problem_.space, state.design, here.sensitivity, state.curvature));
  const double scale = here.optimum.scale;
  require_finite(scale);
  here.gain = scale > 0 ? decrease / scale_of(state, scale) : 0;
  return here;
}

} // namespace rodeo
