#include "evaluate/evaluator.hpp"

#include "base/context.hpp"
#include "base/thinning.hpp"
#include "evaluate/checked_calls.hpp"
#include "evaluate/samples/sampled_objective.hpp"
#include "evaluate/walls.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

/// A peak converges to four or five digits at best, and a smoothed derivative only gives a direction.
constexpr double peak_accuracy = 1e-7;
constexpr double smoothed_accuracy = 1e-4;

Block row_products(const Block& a, const Block& b) {
  Block products(a.rows(), 1);
  parallel_for(a.rows(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t n = begin; n < end; ++n)
      products(n, 0) = std::inner_product(a.row(n), a.row(n + 1), b.row(n), 0.0);
  });
  return products;
}

double regularization(const DiscreteProblem& problem, const Design& design) {
  const DesignSpace& space = problem.space;
  const auto add = [&](std::size_t begin, std::size_t end, double* out) {
    double sum = 0;
    for (std::size_t c = begin; c < end; ++c)
      sum += problem.third.contain(c) ? 0 : space.mesh.measures[c] * space.regularizer.value(design.theta[c]);
    *out = sum;
  };
  return space.mesh.ranks->sum_of(parallel_sum(design.theta.size(), 8192, 1, add)[0]);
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

double mean_loss(const Outcomes& outcomes, Span<double> pi) {
  std::ranges::fill(pi, 1.0);
  return outcomes.mean();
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

void Evaluator::keep_to_tiles() {
  // Heat that arises evenly along a line of length h, and leaves at both ends, has a mean square flux of (f h)² / 12.
  constexpr double mean_square = 1.0 / 12;
  const Mesh& mesh = problem_.mesh;
  lumping_.emplace(mesh);
  // Heat that a design leads to the edge of a cold patch must be free to go on sideways to the true edge.
  tiling_.emplace(problem_.space, cells_at_cooling_edges(problem_, *lumping_),
                  is_self_adjoint() ? TensorField() : insulated_walls(problem_, *lumping_));
  reaches_.resize(mesh.cell_count());
  parallel_for(reaches_.size(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      double steepest = 0; // the inverse square of the cell's least height
      for (const Point& gradient : all_hat_gradients(mesh, c))
        steepest = std::max(steepest, dot(gradient, gradient));
      reaches_[c] = mean_square / steepest;
    }
  });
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

Evaluation Evaluator::evaluate(const Design& design, std::vector<Block> guesses, double tolerance) {
  Evaluation evaluation = solve(design, std::move(guesses), tolerance);
  const Phase phase("objective");
  weigh(design, evaluation);
  return evaluation;
}

Evaluation Evaluator::solve(const Design& design, std::vector<Block> guesses, double tolerance) {
  Evaluation evaluation;
  evaluation.tolerance = tolerance;
  if (problem_.outcomes) {
    const Phase phase("objective");
    const std::vector<std::size_t> rows = first_rows(problem_.samples.z.rows());
    evaluation.losses = sampled_losses(problem_, design, {problem_.samples.z, rows, guesses, tolerance, may_stop_},
                                       effort_, &evaluation.states);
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
  const RiskFunction risk = [this](const Outcomes& outcomes, Span<double> pi) { return risk_of(outcomes, pi); };
  static_cast<Assessment&>(evaluation) =
      problem_.method() == Sampler::Method::integral
          ? integrate(form, risk)
          : assess(problem_.outcomes ? std::move(evaluation.losses)
                                     : losses(design, evaluation, form, problem_.samples));
  evaluation.objective = evaluation.risk + regularization(problem_, design);
  if (!std::isfinite(evaluation.objective))
    problem_.regularizer_origin.fail("it is not finite for some θ of the design.");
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
  return sampled_losses(problem_, design, {samples.z, rows, evaluation.states, rough_tolerance(), may_stop_}, effort_);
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

double Evaluator::risk_of(const Outcomes& outcomes, Span<double> pi) const { return checked_risk(risk_, outcomes, pi); }

Block Evaluator::moments(const Evaluation& evaluation) const {
  const Phase phase("risk");
  return evaluation.moments.empty() ? weighted_moments(problem_.samples.z, evaluation.weights) : evaluation.moments;
}

ObjectiveDerivative Evaluator::derivative(const Design& design, const Evaluation& evaluation) const {
  const Block weighted = moments(evaluation);
  return checked_derivative(problem_.objective, solution(design, evaluation),
                            {weighted, problem_.samples, evaluation.weights, smoothing_, evaluation.losses});
}

ObjectiveDerivative Evaluator::rough_derivative(const Design& design, const Evaluation& evaluation) const {
  constexpr std::size_t enough_outcomes = 64;
  const std::vector<double> weights = problem_.objective.call(&Objective::is_quadratic)
                                          ? evaluation.weights
                                          : thinned_weights(evaluation.weights, evaluation.losses, enough_outcomes);
  const Block weighted =
      evaluation.moments.empty() ? weighted_moments(problem_.samples.z, weights) : evaluation.moments;
  return checked_derivative(problem_.objective, solution(design, evaluation),
                            {weighted, problem_.samples, weights, smoothing_, evaluation.losses, false});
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

void Evaluator::add_source_squares(const Block& products, std::vector<double>& squares) const {
  const Mesh& mesh = problem_.mesh;
  // The least of the corners, since a node also carries the sources of the cells beyond it.
  parallel_for(squares.size(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      double least = HUGE_VAL;
      for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
        least = std::min(least, products(node, 0));
      squares[c] += reaches_[c] * least / problem_.third.factor(c);
    }
  });
}

Sensitivity Evaluator::by_modes(const Design& design, const Evaluation& evaluation, double tolerance,
                                std::vector<double>& source_squares) {
  const Mesh& mesh = problem_.mesh;
  ObjectiveDerivative slopes = derivative(design, evaluation);
  slopes.theta.resize(mesh.cell_count());
  Sensitivity sensitivity{std::move(slopes.theta), TensorField(mesh.dimension, mesh.cell_count())};
  for (std::size_t s = 0; s < problem_.equations.size(); ++s) {
    const bool needs_solve = slopes.load_combinations.empty() || !problem_.equations[s].is_self_adjoint();
    Block loads = needs_solve || tiling_ ? adjoint_loads(s, slopes) : Block();
    if (tiling_)
      add_source_squares(row_products(lumping_->densities(problem_.equations[s].loads()), lumping_->densities(loads)),
                         source_squares);
    const Block adjoint = needs_solve ? solve_adjoint(s, design, evaluation, std::move(loads),
                                                      smoothing_ > 0 ? smoothed_accuracy : tolerance)
                                      : product(evaluation.states[s], slopes.load_combinations[s]);
    add_gradient_products(mesh, evaluation.states[s], adjoint, sensitivity.m);
  }
  return sensitivity;
}

Sensitivity Evaluator::by_samples(const Design& design, const Evaluation& evaluation, double tolerance,
                                  std::vector<double>& source_squares) {
  // The states are solved again. A direction needs less accuracy than a comparison of two designs.
  if (evaluation.tolerance > full_accuracy)
    tolerance = std::max(tolerance, std::min(1e-3, 10 * evaluation.tolerance));
  const std::vector<std::size_t> rows = weighted_rows(evaluation.weights);
  const Sweep::Request request{problem_.samples.z, rows,      evaluation.states,
                               tolerance,          may_stop_, smoothing_ > 0 ? smoothed_accuracy : tolerance};
  SampledSensitivity sums = sampled_sensitivity(problem_, design, request, evaluation.weights, smoothing_, effort_);
  for (Block& products : sums.load_products)
    if (tiling_)
      add_source_squares(lumping_->densities(lumping_->densities(std::move(products))), source_squares);
  return std::move(sums.sensitivity);
}

Sensitivity Evaluator::differentiate(const Design& design, const Evaluation& evaluation, double tolerance) {
  const Phase phase("sensitivity");
  std::vector<double> source_squares(reaches_.size());
  Sensitivity sensitivity = problem_.outcomes ? by_samples(design, evaluation, tolerance, source_squares)
                                              : by_modes(design, evaluation, tolerance, source_squares);
  for (std::size_t c = 0; problem_.third.has_factor() && c < design.theta.size(); ++c)
    sensitivity.m.set(c, combine(problem_.third.factor(c), sensitivity.m.get(c), 0, {}));
  for (const Id c : problem_.third.cells()) { // The design has no say there.
    sensitivity.theta[c] = 0;
    sensitivity.m.set(c, {});
  }
  if (tiling_)
    tiling_->average(design, source_squares, sensitivity);
  return sensitivity;
}

Sensitivity Evaluator::differentiate_mean(const Design& design, Evaluation evaluation) {
  evaluation.weights = problem_.samples.probabilities;
  if (problem_.method() == Sampler::Method::integral)
    evaluation.moments = integrate(form_of(design, evaluation), mean_loss).moments;
  return differentiate(design, evaluation);
}

} // namespace rodeo
