#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// Names a source or a boundary's formula that jumps inside a cell or a facet, or gives nothing. The mesh then solves
/// a problem that is not quite the user's. Every rank must call, and all get the same answer.
std::string unresolved_jump(const DiscreteProblem& problem);

} // namespace rodeo
