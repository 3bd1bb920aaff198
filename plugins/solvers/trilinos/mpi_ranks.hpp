#pragma once

#include <rodeo/parallel.hpp>

#include <memory>

namespace rodeo::solvers {

/// Starts MPI the first time, and ends it when the process exits.
std::shared_ptr<const Ranks> world_ranks();

} // namespace rodeo::solvers
