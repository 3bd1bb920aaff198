#include "optimize/convergence.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

double predicted_optimality(const RunState& state, const Direction& direction) {
  const double scale = direction.optimum.scale;
  if (scale == 0)
    return 0;
  // Near a reachable target the predicted decrease and the scale shrink together, and their ratio stays large. But a
  // tracking objective cannot fall below 0, so no step is expected to gain more than the objective's present value.
  const double against_first_scale = direction.predicted_decrease() / std::max(state.first_scale, scale);
  return std::clamp(std::abs(state.evaluation.objective) / scale, against_first_scale,
                    direction.predicted_decrease() / scale);
}

double observed_optimality(const RunState& state, const Direction& direction) {
  constexpr std::size_t steps = 10; // Gradient steps alternate between short and long.
  if (state.steps_in_stage() <= steps)
    return HUGE_VAL;
  const double objective = state.evaluation.objective;
  const double fall = std::abs(state.history[state.iteration() - steps].objective - objective);
  // A prediction holds the states fixed. They then adjust, which gains about as much again.
  return fall / (2 * steps) / std::max(direction.optimum.scale, std::min(std::abs(objective), state.first_scale));
}

bool is_on_plateau(const Evaluation& evaluation) {
  const auto is_zero = [](double value) { return value == 0; };
  return evaluation.risk != 0 && std::ranges::all_of(evaluation.weights, is_zero) &&
         std::ranges::all_of(Span<const double>(evaluation.moments), is_zero);
}

} // namespace rodeo
