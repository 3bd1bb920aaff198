#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// The facets around some cells, facing out of them.
std::vector<Id> surface_of(const Mesh& mesh, const std::function<bool(Id)>& has_cell);
/// The same for the material with this θ, in a design of pure materials.
std::vector<Id> surface_of(const DiscreteProblem& problem, const Design& design, double theta);

/// Beside held cells, β can touch itself along an edge only. This fills those necks.
void close_necks(const DiscreteProblem& problem, Design& design);

} // namespace rodeo
