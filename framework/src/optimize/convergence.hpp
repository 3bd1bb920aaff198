#pragma once

#include "optimize/kinks.hpp"
#include "optimize/run_state.hpp"

// Measures without a unit of what one more step would gain.

namespace rodeo {

/// The predicted decrease, relative to how strongly the objective depends on the design.
double predicted_optimality(const RunState& state, const Direction& direction);

/// The same from what the last steps have gained; infinite before there are enough. It is for objectives whose local
/// model holds only for short steps, and so predicts far more than any step can gain.
double observed_optimality(const RunState& state, const Direction& direction);

/// The risk is not zero, and yet no outcome has any weight, as for a probability of 1.
bool is_on_plateau(const Evaluation& evaluation);

} // namespace rodeo
