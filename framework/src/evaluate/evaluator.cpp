#include "evaluate/evaluator.hpp"

#include "base/context.hpp"
#include "base/thinning.hpp"
#include "evaluate/checked_calls.hpp"
#include "evaluate/samples/sampled_objective.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// A peak converges to four or five digits at best.
constexpr double peak_accuracy = 1e-7;
constexpr double peak_adjoint_accuracy = 1e-4;

double regularization(const DiscreteProblem& problem, const Design& design) {
  return integral_over(problem.mesh, [&](std::size_t c) {
    return problem.third.contain(c) ? 0 : problem.space.regularizer.value(design.theta[c]);
  });
}

} // namespace

std::string failure_of(const Ranks& ranks, const std::function<void()>& work) {
  try {
    work();
    return "";
  } catch (const Interruption&) {
    throw;
  } catch (const Error& error) {
    if (ranks.count() > 1 && dynamic_cast<const SolverFailure*>(&error) == nullptr)
      throw;
    return error.what();
  }
}

void Evaluator::assemble(const Design& design, std::size_t stamp) {
  if (problem_.assembled_stamp == stamp)
    return;
  problem_.assembled_stamp = 0;
  TensorField storage;
  const TensorField& conductivity = problem_.third.laid_over(design.conductivity, storage);
  for (const auto& matrix : problem_.operators)
    matrix->assemble(conductivity);
  problem_.assembled_stamp = stamp;
}

bool Evaluator::is_self_adjoint() const {
  return problem_.objective.call(&Objective::depends_only_on_work) &&
         std::ranges::all_of(problem_.equations, &StateEquation::is_self_adjoint);
}

double Evaluator::tolerance_for_risk(double gain) const {
  // Samples are solved to a tolerance on the error's energy, whose square is the error of the work.
  if (problem_.outcomes && is_self_adjoint())
    return std::clamp(0.03 * std::sqrt(gain), 1e-6, 1e-4);
  if (problem_.outcomes)
    return is_peak() ? 1e-6 : 1e-8;
  if (is_peak())
    return peak_accuracy;
  if (!is_self_adjoint())
    return full_accuracy;
  // The risk's relative error is then about the tolerance squared.
  constexpr double tightest = 1e-6;       // leaves 1e-12, which is near rounding
  constexpr double loosest = 5e-5;        // leaves 2.5e-9, about the last digit that is printed
  constexpr double root_of_margin = 0.03; // keeps the error under a thousandth of the gain
  // A warm start's residual is rough, and a rough residual weighs less in the energy the finer the mesh is.
  // So the tolerance may grow with the square of the nodes along a side, from about 39 of them on.
  constexpr double square_nodes_at_tightest = 1500;
  const double across = std::pow(problem_.mesh.whole.nodes, 1 / static_cast<double>(problem_.mesh.dimension));
  const double allowed = std::clamp(tightest * across * across / square_nodes_at_tightest, tightest, loosest);
  return std::clamp(root_of_margin * std::sqrt(gain), tightest, allowed);
}

double Evaluator::tolerance_for_adjoints() const { return is_peak() ? peak_adjoint_accuracy : full_accuracy; }

double Evaluator::rough_tolerance() const {
  if (!problem_.outcomes)
    return tolerance_for_risk();
  return is_self_adjoint() ? 1e-3 : 1e-6;
}

Solution Evaluator::solution(const Design& design, const Evaluation& evaluation) const {
  Solution solution{problem_.mesh, design, {}, problem_.joint.law.size()};
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    solution.states.push_back({evaluation.states[s], problem_.equations[s].loads(), problem_.loads[s].fields,
                               evaluation.work[s], problem_.joint.coefficients[s]});
  return solution;
}

Evaluation Evaluator::evaluate(const Design& design, std::vector<Block> guesses, double tolerance,
                               const Smoothing& smoothing) {
  Evaluation evaluation = solve(design, std::move(guesses), tolerance, smoothing);
  const Phase phase("objective");
  weigh(design, evaluation);
  return evaluation;
}

Evaluation Evaluator::solve(const Design& design, std::vector<Block> guesses, double tolerance,
                            const Smoothing& smoothing) {
  Evaluation evaluation;
  ++evaluations_;
  evaluation.smoothing = smoothing;
  evaluation.tolerance = tolerance;
  if (problem_.outcomes) {
    const Phase phase("objective");
    const std::vector<std::size_t> rows = first_rows(problem_.samples.z.rows());
    SampledLosses sampled = sampled_losses(problem_, design, {problem_.samples.z, rows, guesses, tolerance, may_stop_},
                                           effort_, &evaluation.states, smoothing.peak_width);
    evaluation.losses = std::move(sampled.exact);
    evaluation.smoothed_peaks = std::move(sampled.smoothed);
    evaluation.guesses = std::move(guesses);
    return evaluation;
  }
  evaluation.stamp = ++problem_.last_stamp;
  assemble(design, evaluation.stamp);
  evaluation.states = std::move(guesses);
  evaluation.states.resize(problem_.equations.size());
  const Phase phase("objective");
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    evaluation.work.push_back(problem_.equations[s].solve(evaluation.states[s], tolerance, effort_));
  return evaluation;
}

void Evaluator::weigh(const Design& design, Evaluation& evaluation) const {
  const Block form = form_of(design, evaluation);
  const RiskFunction risk = risk_function();
  static_cast<Assessment&>(evaluation) =
      problem_.method() == Sampler::Method::integral
          ? integrate(form, risk)
          : assess(problem_.outcomes ? std::move(evaluation.losses)
                                     : losses(design, evaluation, form, problem_.samples),
                   risk);
  evaluation.objective = evaluation.risk + regularization(problem_, design);
  if (!std::isfinite(evaluation.objective))
    problem_.regularizer_origin.fail("it is not finite for some θ of the design.");
  smooth(design, form, evaluation);
}

/// Each takes a pass over the nodes, so this leaves out those that are too far from any outcome with a weight to get
/// one.
std::vector<double> Evaluator::smoothed_peaks(const Design& design, const Evaluation& evaluation) const {
  const std::vector<double>& losses = evaluation.losses;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const std::size_t s : weighted_rows(evaluation.weights)) {
    low = std::min(low, losses[s]);
    high = std::max(high, losses[s]);
  }
  const double reach = evaluation.smoothing.reach();
  std::vector<std::size_t> rows = first_rows(losses.size());
  std::erase_if(rows,
                [&](std::size_t s) { return low <= high && (losses[s] < low - reach || losses[s] > high + reach); });
  const Block& z = problem_.samples.z;
  Samples near{Block(rows.size(), z.columns()), std::vector(rows.size(), 1 / static_cast<double>(rows.size()))};
  for (std::size_t i = 0; i < rows.size(); ++i)
    std::copy(z.row(rows[i]), z.row(rows[i] + 1), near.z.row(i));
  const std::vector<double> found =
      checked_losses(problem_.objective, solution(design, evaluation), near, evaluation.smoothing.peak_width);

  double shift = 0; // The others keep their distance.
  for (std::size_t i = 0; i < rows.size(); ++i)
    shift += near.probabilities[i] * (found[i] - losses[rows[i]]);
  std::vector<double> peaks = losses;
  for (double& peak : peaks)
    peak += shift;
  for (std::size_t i = 0; i < rows.size(); ++i)
    peaks[rows[i]] = found[i];
  return peaks;
}

void Evaluator::smooth(const Design& design, const Block& form, Evaluation& evaluation) const {
  const Smoothing& smoothing = evaluation.smoothing;
  const RiskFunction risk = smoothed_risk(risk_function(), smoothing);
  if (smoothing.peak_width > 0 && evaluation.smoothed_peaks.empty())
    evaluation.smoothed_peaks = smoothed_peaks(design, evaluation);
  evaluation.smoothed.reset();
  if (!smoothing.changes_risk())
    return;
  std::vector<double> losses = smoothing.peak_width > 0 ? evaluation.smoothed_peaks : evaluation.losses;
  for (double& loss : losses)
    loss += smoothing.peak_offset;
  evaluation.smoothed =
      problem_.method() == Sampler::Method::integral ? integrate(form, risk) : assess(std::move(losses), risk);
}

void Evaluator::smooth_anew(const Design& design, Evaluation& evaluation, const Smoothing& smoothing) {
  const Phase phase("objective");
  if (smoothing.peak_width != evaluation.smoothing.peak_width)
    evaluation.smoothed_peaks.clear();
  evaluation.smoothing = smoothing;
  if (problem_.outcomes && smoothing.peak_width > 0 && evaluation.smoothed_peaks.empty()) // Their states are not kept.
    evaluation = evaluate(design, evaluation.guesses, evaluation.tolerance, smoothing);
  else
    smooth(design, form_of(design, evaluation), evaluation);
}

Block Evaluator::form_of(const Design& design, const Evaluation& evaluation) const {
  return problem_.outcomes ? Block() : checked_form(problem_.objective, solution(design, evaluation));
}

std::vector<double> Evaluator::losses(const Design& design, const Evaluation& evaluation, const Block& form,
                                      const Samples& samples) const {
  if (!form.empty()) {
    const Phase phase("risk");
    return quadratic_losses(form, samples.z);
  }
  if (!problem_.outcomes)
    return checked_losses(problem_.objective, solution(design, evaluation), samples);
  const std::vector<std::size_t> rows = first_rows(samples.z.rows());
  return sampled_losses(problem_, design, {samples.z, rows, evaluation.states, rough_tolerance(), may_stop_}, effort_)
      .exact;
}

Assessment Evaluator::assess(std::vector<double> losses, const RiskFunction& risk) const {
  const Phase phase("risk");
  const std::vector<double>& probabilities = problem_.samples.probabilities;
  std::vector<double> weights(losses.size());
  const double value = risk({losses, probabilities}, weights);
  std::ranges::transform(weights, probabilities, weights.begin(), std::multiplies());
  return {value, std::move(losses), std::move(weights), {}, {}};
}

Assessment Evaluator::integrate(const Block& form, const RiskFunction& risk) const {
  const Phase phase("risk");
  Integration result = problem_.sampler.call(&Sampler::integrate, IntegrationRequest{problem_.joint.law, form, risk});
  require_block(problem_.sampler, result.moments, form.rows(), form.rows(), "moments");
  require_values(problem_.sampler, result.losses, result.probabilities.size(), "losses");
  require_values(problem_.sampler, {&result.risk, 1}, 1, "a risk");
  return {result.risk, std::move(result.losses), {}, std::move(result.probabilities), std::move(result.moments)};
}

double Evaluator::risk_of(const Outcomes& outcomes, Span<double> pi) const { return checked_risk(risk_, outcomes, pi); }

RiskFunction Evaluator::risk_function() const {
  return [this](const Outcomes& outcomes, Span<double> pi) { return risk_of(outcomes, pi); };
}

Block Evaluator::moments(const Assessment& assessment) const {
  const Phase phase("risk");
  return assessment.moments.empty() ? weighted_moments(problem_.samples.z, assessment.weights) : assessment.moments;
}

ObjectiveDerivative Evaluator::derivative(const Design& design, const Evaluation& evaluation) const {
  const Block weighted = moments(evaluation.steering());
  return checked_derivative(problem_.objective, solution(design, evaluation),
                            {weighted, problem_.samples, evaluation.steering().weights, evaluation.smoothing.share,
                             evaluation.losses, true, evaluation.smoothing.peak_width});
}

ObjectiveDerivative Evaluator::rough_derivative(const Design& design, const Evaluation& evaluation,
                                                double smoothing) const {
  constexpr std::size_t enough_outcomes = 64;
  const std::vector<double> weights = problem_.objective.call(&Objective::is_quadratic)
                                          ? evaluation.weights
                                          : thinned_weights(evaluation.weights, evaluation.losses, enough_outcomes);
  const Block weighted =
      evaluation.moments.empty() ? weighted_moments(problem_.samples.z, weights) : evaluation.moments;
  return checked_derivative(problem_.objective, solution(design, evaluation),
                            {weighted, problem_.samples, weights, smoothing, evaluation.losses, false});
}

Block Evaluator::adjoint_loads(std::size_t state, ObjectiveDerivative& derivative) const {
  return derivative.load_combinations.empty()
             ? std::move(derivative.adjoint_loads[state])
             : product(problem_.equations[state].loads(), derivative.load_combinations[state]);
}

Block Evaluator::solve_adjoint(std::size_t state, const Design& design, const Evaluation& evaluation, Block loads,
                               double tolerance) {
  assemble(design, evaluation.stamp);
  return problem_.equations[state].solve_adjoint(std::move(loads), tolerance, effort_);
}

Sensitivity Evaluator::by_modes(const Design& design, const Evaluation& evaluation, double tolerance) {
  const Mesh& mesh = problem_.mesh;
  ObjectiveDerivative slopes = derivative(design, evaluation);
  slopes.theta.resize(mesh.cell_count());
  Sensitivity sensitivity{std::move(slopes.theta), TensorField(mesh.dimension, mesh.cell_count())};
  for (std::size_t s = 0; s < problem_.equations.size(); ++s) {
    const bool needs_solve = slopes.load_combinations.empty() || !problem_.equations[s].is_self_adjoint();
    const Block adjoint = needs_solve ? solve_adjoint(s, design, evaluation, adjoint_loads(s, slopes), tolerance)
                                      : product(evaluation.states[s], slopes.load_combinations[s]);
    add_gradient_products(mesh, evaluation.states[s], adjoint, sensitivity.m);
  }
  return sensitivity;
}

Sensitivity Evaluator::by_samples(const Design& design, const Evaluation& evaluation, double tolerance) {
  // The states are solved again. A direction needs less accuracy than a comparison of two designs.
  const double of_states =
      evaluation.tolerance > full_accuracy ? std::max(tolerance, std::min(1e-3, 10 * evaluation.tolerance)) : tolerance;
  const std::vector<double>& weights = evaluation.steering().weights;
  std::vector<std::size_t> rows = weighted_rows(weights);
  if (evaluation.smoothing.outcome_width > 0) { // A blur gives most samples some weight, and each costs solves.
    const double largest = std::abs(std::ranges::max(weights, {}, [](double weight) { return std::abs(weight); }));
    std::erase_if(rows, [&](std::size_t s) { return std::abs(weights[s]) < of_states * largest; });
  }
  return sampled_sensitivity(problem_, design,
                             {problem_.samples.z, rows, evaluation.states, of_states, may_stop_, of_states}, weights,
                             evaluation.smoothing, effort_);
}

Sensitivity Evaluator::differentiate(const Design& design, const Evaluation& evaluation, double tolerance) {
  const Phase phase("sensitivity");
  Sensitivity sensitivity =
      problem_.outcomes ? by_samples(design, evaluation, tolerance) : by_modes(design, evaluation, tolerance);
  for (std::size_t c = 0; problem_.third.has_factor() && c < design.theta.size(); ++c)
    sensitivity.m.set(c, combine(problem_.third.factor(c), sensitivity.m.get(c), 0, {}));
  for (const Id c : problem_.third.cells()) { // The design has no say there.
    sensitivity.theta[c] = 0;
    sensitivity.m.set(c, {});
  }
  return sensitivity;
}

} // namespace rodeo
