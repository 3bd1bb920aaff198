#pragma once

#include "evaluate/discrete_problem.hpp"
#include "mesh/topology.hpp"

namespace rodeo {

/// The corners of the chosen cells, cell by cell.
std::vector<Id> corners_of(const Mesh& mesh, const std::function<bool(Id)>& is_chosen);

std::size_t count_pieces(const Mesh& mesh, const std::vector<Id>& corners);

/// 1 at each node that is cooled in some state. Empty if a state has absorption, and so is cooled everywhere.
std::vector<std::uint8_t> sink_nodes(const DiscreteProblem& problem);
/// Also marks each node that has the root of a marked one.
std::vector<std::uint8_t> spread(std::vector<std::uint8_t> marks, const std::vector<Id>& roots);

} // namespace rodeo
