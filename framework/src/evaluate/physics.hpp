#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// Puts the states and the named quantities on the problem's mesh, and chooses its route. Where each sample takes a
/// solve, survey_samples() must follow. Every rank must call.
void add_physics(GivenPhysics physics, DiscreteProblem& problem);

} // namespace rodeo
