#pragma once

#include "base/loaded.hpp"
#include "base/numbers.hpp"

#include <rodeo/objective.hpp>
#include <rodeo/risk_measure.hpp>

// Calls to plugins, with checks of what they give.

namespace rodeo {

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

/// RiskMeasure::evaluate, for a `pi` that need not be zeroed.
double checked_risk(const Loaded<RiskMeasure>& measure, const Outcomes& outcomes, Span<double> pi);

/// The symmetric C of J = zᵀCz, over all ranks; empty if the objective is not quadratic.
Block checked_form(const Loaded<Objective>& objective, const Solution& solution);
/// Over all ranks, for an objective that is not quadratic. A `width` asks for a peak's smoothed losses.
std::vector<double> checked_losses(const Loaded<Objective>& objective, const Solution& solution, const Samples& samples,
                                   double width = 0);
ObjectiveDerivative checked_derivative(const Loaded<Objective>& objective, const Solution& solution,
                                       const Weighting& weighting);

} // namespace rodeo
