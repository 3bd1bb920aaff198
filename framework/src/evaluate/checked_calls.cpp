#include "evaluate/checked_calls.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {

namespace {

/// The outcomes of the risk that this thread is evaluating, if they are slices of a continuous law.
thread_local const Outcomes* outer_slices = nullptr;

/// The edges of the slices, for losses that are a rising function of theirs.
std::vector<double> edges_for(Span<const double> losses, const Outcomes& slices) {
  std::vector<double> edges(slices.edges.begin(), slices.edges.end());
  if (std::ranges::equal(losses, slices.losses))
    return edges;
  for (std::size_t e = 0; e < edges.size(); ++e) {
    const std::size_t i = std::clamp<std::size_t>(e, 1, losses.size() - 1);
    const double gap = slices.losses[i] - slices.losses[i - 1];
    edges[e] = std::lerp(losses[i - 1], losses[i], gap > 0 ? (edges[e] - slices.losses[i - 1]) / gap : 0.5);
    edges[e] = e > 0 ? std::max(edges[e], std::nextafter(edges[e - 1], HUGE_VAL)) : edges[e];
  }
  return edges;
}

/// A risk that calls another need not know of slices. Where it hands them on, the other gets their edges too.
std::optional<double> risk_of_slices(const Loaded<RiskMeasure>& measure, const Outcomes& outcomes, Span<double> pi) {
  if (outer_slices == nullptr || !outcomes.edges.empty() || outcomes.size() < 2 ||
      !std::ranges::equal(outcomes.probabilities, outer_slices->probabilities,
                          [](double a, double b) { return std::abs(a - b) <= 1e-9 * b; })) // It may have rescaled them.
    return std::nullopt;
  std::vector<double> losses(outcomes.losses.begin(), outcomes.losses.end());
  std::vector<double> probabilities(outcomes.probabilities.begin(), outcomes.probabilities.end());
  const double sign = losses.back() < losses.front() ? -1 : 1;
  const auto turned = [sign](std::vector<double> values) {
    std::ranges::transform(values, values.begin(), [sign](double value) { return sign * value; });
    return values;
  };
  if (losses.back() == losses.front() || !std::ranges::is_sorted(turned(losses)))
    return std::nullopt;
  std::vector<double> edges = turned(edges_for(turned(losses), *outer_slices));
  for (std::vector<double>* values : {&losses, &probabilities, &edges})
    if (sign < 0)
      std::ranges::reverse(*values);
  const double risk = checked_risk(measure, {losses, probabilities, edges}, pi);
  if (sign < 0)
    std::ranges::reverse(pi);
  return risk;
}

} // namespace

double checked_risk(const Loaded<RiskMeasure>& measure, const Outcomes& outcomes, Span<double> pi) {
  if (const std::optional<double> risk = risk_of_slices(measure, outcomes, pi))
    return *risk;
  std::ranges::fill(pi, 0.0);
  const auto restore = [](const Outcomes** before) { outer_slices = *before; };
  const Outcomes* before = std::exchange(outer_slices, outcomes.edges.empty() ? nullptr : &outcomes);
  const std::unique_ptr<const Outcomes*, decltype(restore)> guard(&before, restore);
  const double risk = measure.call(&RiskMeasure::evaluate, outcomes, pi);
  require_values(measure, {&risk, 1}, 1, "a risk");
  require_values(measure, pi, pi.size(), "a subgradient");
  return risk;
}

Block checked_form(const Loaded<Objective>& objective, const Solution& solution) {
  if (!objective.call(&Objective::is_quadratic))
    return {};
  Block form = objective.call(&Objective::quadratic_form, solution);
  require_block(objective, form, solution.z_size, solution.z_size, "a quadratic form");
  solution.mesh.ranks->sum(form);
  for (std::size_t i = 0; i < form.rows(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      form(i, j) = form(j, i) = (form(i, j) + form(j, i)) / 2;
  return form;
}

std::vector<double> checked_losses(const Loaded<Objective>& objective, const Solution& solution, const Samples& samples,
                                   double width) {
  std::vector<double> values = width > 0 ? objective.call(&Objective::smoothed_losses, solution, samples, width)
                                         : objective.call(&Objective::losses, solution, samples);
  require_values(objective, values, samples.z.rows(), "losses");
  solution.mesh.ranks->sum(values);
  return values;
}

ObjectiveDerivative checked_derivative(const Loaded<Objective>& objective, const Solution& solution,
                                       const Weighting& weighting) {
  ObjectiveDerivative derivative = objective.call(&Objective::derivative, solution, weighting);
  const bool combines = !derivative.load_combinations.empty();
  const std::vector<Block>& blocks = combines ? derivative.load_combinations : derivative.adjoint_loads;
  if (blocks.size() != solution.states.size())
    objective.fail("gave a derivative of the wrong size: it needs one block a state.");
  for (std::size_t s = 0; s < blocks.size(); ++s) {
    const Block& values = solution.states[s].values;
    require_block(objective, blocks[s], combines ? values.columns() : values.rows(), values.columns(),
                  combines ? "a load combination" : "adjoint loads");
  }
  if (!derivative.theta.empty())
    require_values(objective, derivative.theta, solution.mesh.cell_count(), "a derivative in θ");
  return derivative;
}

} // namespace rodeo
