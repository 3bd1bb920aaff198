#include "evaluate/checked_calls.hpp"

#include <algorithm>

namespace rodeo {

double checked_risk(const Loaded<RiskMeasure>& measure, const Outcomes& outcomes, Span<double> pi) {
  std::ranges::fill(pi, 0.0);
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
