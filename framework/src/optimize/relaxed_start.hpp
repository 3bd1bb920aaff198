#pragma once

#include "optimize/merit.hpp"

namespace rodeo {

/// The design of an easier problem, in which mixtures have no direction. At high contrast a laminate's direction and
/// the flux through it hold each other in place, so small steps from a uniform design gain slowly.
Design relaxed_start(const DiscreteProblem& problem, Evaluator& evaluator, Merit& merit, const RunState& state);

} // namespace rodeo
