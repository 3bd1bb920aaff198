#include "evaluate/evaluator.hpp"

#include "base/context.hpp"
#include "base/numbers.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

template <class Interface>
void require_block(const Loaded<Interface>& plugin, const Block& block, std::size_t rows, std::size_t columns,
                   const std::string& what) {
  if (block.rows() != rows || block.columns() != columns)
    plugin.fail("gave " + what + " of the wrong size: " + std::to_string(block.rows()) + " × " +
                std::to_string(block.columns()) + " instead of " + std::to_string(rows) + " × " +
                std::to_string(columns) + ".");
  if (!all_finite(block))
    plugin.fail("gave " + what + " with NaN or infinity.");
}

template <class Interface>
void require_values(const Loaded<Interface>& plugin, Span<const double> values, std::size_t count,
                    const std::string& what) {
  if (values.size() != count)
    plugin.fail("gave " + what + " of the wrong size: " + std::to_string(values.size()) + " instead of " +
                std::to_string(count) + ".");
  if (!all_finite(values))
    plugin.fail("gave " + what + " with NaN or infinity.");
}

double regularization(const DesignSpace& space, const Design& design) {
  const auto add = [&](std::size_t begin, std::size_t end, double* out) {
    double sum = 0;
    for (std::size_t c = begin; c < end; ++c)
      sum += space.mesh.measures[c] * space.regularizer.value(design.theta[c]);
    *out = sum;
  };
  return space.mesh.ranks->sum_of(parallel_sum(design.theta.size(), 8192, 1, add)[0]);
}

} // namespace

double mean_loss(const Outcomes& outcomes, Span<double> pi) {
  std::ranges::fill(pi, 1.0);
  return outcomes.mean();
}

void Evaluator::assemble(const Design& design, std::size_t stamp) {
  if (problem_.assembled_stamp == stamp)
    return;
  problem_.assembled_stamp = 0;
  for (const auto& matrix : problem_.operators)
    matrix->assemble(design.conductivity);
  problem_.assembled_stamp = stamp;
}

double Evaluator::tolerance_for_risk(double gain) const {
  const bool is_second_order = problem_.objective.call(&Objective::depends_only_on_work) &&
                               std::ranges::all_of(problem_.equations, &StateEquation::is_self_adjoint);
  if (!is_second_order)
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

Solution Evaluator::solution(const Design& design, const Evaluation& evaluation) const {
  Solution solution{problem_.mesh, design, {}, problem_.joint.law.size()};
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    solution.states.push_back({evaluation.states[s], problem_.equations[s].loads(), problem_.loads[s].fields,
                               evaluation.work[s], problem_.joint.coefficients[s]});
  return solution;
}

Evaluation Evaluator::evaluate(const Design& design, std::vector<Block> guesses, double tolerance) {
  Evaluation evaluation;
  evaluation.stamp = ++problem_.last_stamp;
  assemble(design, evaluation.stamp);
  evaluation.states = std::move(guesses);
  evaluation.states.resize(problem_.equations.size());
  const Phase phase("objective");
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    evaluation.work.push_back(problem_.equations[s].solve(evaluation.states[s], tolerance, effort_));
  const Block form = form_of(design, evaluation);
  const RiskFunction risk = [this](const Outcomes& outcomes, Span<double> pi) { return risk_of(outcomes, pi); };
  static_cast<Assessment&>(evaluation) = problem_.method() == Sampler::Method::integral
                                             ? integrate(form, risk)
                                             : assess(losses(design, evaluation, form, problem_.samples));
  evaluation.objective = evaluation.risk + regularization(problem_.space, design);
  if (!std::isfinite(evaluation.objective))
    problem_.regularizer_origin.fail("it is not finite for some θ of the design.");
  return evaluation;
}

Block Evaluator::form_of(const Design& design, const Evaluation& evaluation) const {
  if (!problem_.objective.call(&Objective::is_quadratic))
    return {};
  Block form = problem_.objective.call(&Objective::quadratic_form, solution(design, evaluation));
  require_block(problem_.objective, form, problem_.joint.law.size(), problem_.joint.law.size(), "a quadratic form");
  problem_.mesh.ranks->sum(form);
  for (std::size_t i = 0; i < form.rows(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      form(i, j) = form(j, i) = (form(i, j) + form(j, i)) / 2;
  return form;
}

std::vector<double> Evaluator::losses(const Design& design, const Evaluation& evaluation, const Block& form,
                                      const Samples& samples) const {
  if (!form.empty()) {
    const Phase phase("risk");
    return quadratic_losses(form, samples.z);
  }
  std::vector<double> values = problem_.objective.call(&Objective::losses, solution(design, evaluation), samples);
  require_values(problem_.objective, values, samples.z.rows(), "losses");
  problem_.mesh.ranks->sum(values);
  return values;
}

Assessment Evaluator::assess(std::vector<double> losses) const {
  const Phase phase("risk");
  const std::vector<double>& probabilities = problem_.samples.probabilities;
  std::vector<double> weights(losses.size());
  const double risk = risk_of({losses, probabilities}, weights);
  std::ranges::transform(weights, probabilities, weights.begin(), std::multiplies());
  return {risk, std::move(losses), std::move(weights), {}, {}};
}

Assessment Evaluator::integrate(const Block& form, const RiskFunction& risk) const {
  const Phase phase("risk");
  Integration result = problem_.sampler.call(&Sampler::integrate, IntegrationRequest{problem_.joint.law, form, risk});
  require_block(problem_.sampler, result.moments, form.rows(), form.rows(), "moments");
  require_values(problem_.sampler, result.losses, result.probabilities.size(), "losses");
  require_values(problem_.sampler, {&result.risk, 1}, 1, "a risk");
  return {result.risk, std::move(result.losses), {}, std::move(result.probabilities), std::move(result.moments)};
}

double Evaluator::risk_of(const Outcomes& outcomes, Span<double> pi) const {
  std::ranges::fill(pi, 0.0);
  const double risk = problem_.risk.call(&RiskMeasure::evaluate, outcomes, pi);
  require_values(problem_.risk, {&risk, 1}, 1, "a risk");
  require_values(problem_.risk, pi, pi.size(), "a subgradient");
  return risk;
}

Block Evaluator::moments(const Evaluation& evaluation) const {
  const Phase phase("risk");
  return evaluation.moments.empty() ? weighted_moments(problem_.samples.z, evaluation.weights) : evaluation.moments;
}

Block Evaluator::adjoint(std::size_t state, const Evaluation& evaluation, ObjectiveDerivative& derivative,
                         const std::function<void()>& need_matrices, double tolerance) {
  const StateEquation& equation = problem_.equations[state];
  const Block& values = evaluation.states[state];
  Block loads;
  if (!derivative.load_combinations.empty()) {
    const Block& combination = derivative.load_combinations[state];
    require_block(problem_.objective, combination, values.columns(), values.columns(), "a load combination");
    if (equation.is_self_adjoint())
      return product(values, combination);
    loads = product(equation.loads(), combination);
  } else {
    loads = std::move(derivative.adjoint_loads[state]);
    require_block(problem_.objective, loads, values.rows(), values.columns(), "adjoint loads");
  }
  need_matrices();
  return equation.solve_adjoint(std::move(loads), tolerance, effort_);
}

Sensitivity Evaluator::differentiate(const Design& design, const Evaluation& evaluation, double tolerance) {
  const Phase phase("sensitivity");
  const Mesh& mesh = problem_.mesh;
  const Block weighted = moments(evaluation);
  ObjectiveDerivative derivative = problem_.objective.call(&Objective::derivative, solution(design, evaluation),
                                                           Weighting{weighted, problem_.samples, evaluation.weights});
  const std::size_t states = problem_.equations.size();
  if ((derivative.load_combinations.empty() ? derivative.adjoint_loads : derivative.load_combinations).size() != states)
    problem_.objective.fail("gave a derivative of the wrong size: it needs one block a state.");
  if (derivative.theta.empty())
    derivative.theta.resize(mesh.cell_count());
  require_values(problem_.objective, derivative.theta, mesh.cell_count(), "a derivative in θ");

  Sensitivity sensitivity{std::move(derivative.theta), TensorField(mesh.dimension, mesh.cell_count())};
  const auto need_matrices = [&] { assemble(design, evaluation.stamp); };
  for (std::size_t s = 0; s < states; ++s)
    add_gradient_products(mesh, evaluation.states[s], adjoint(s, evaluation, derivative, need_matrices, tolerance),
                          sensitivity.m);
  return sensitivity;
}

Sensitivity Evaluator::differentiate_mean(const Design& design, Evaluation evaluation) {
  evaluation.weights = problem_.samples.probabilities;
  if (problem_.method() == Sampler::Method::integral)
    evaluation.moments = integrate(form_of(design, evaluation), mean_loss).moments;
  return differentiate(design, evaluation);
}

} // namespace rodeo
