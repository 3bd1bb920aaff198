#pragma once

#include "plugins/registry.hpp"

#include <rodeo/parallel.hpp>

namespace rodeo {

/// What mpirun or srun says in the environment: 1 and 0 for a serial run. The kernel itself does not link MPI.
std::size_t launched_ranks();
std::size_t launched_rank();

/// The ranks of this run, from the solver that `block` names. Throws InputError if it cannot share the work.
std::shared_ptr<const Ranks> join_ranks(const Registry& registry, const Parameters& block);
/// Null until the ranks of a distributed run have joined.
std::shared_ptr<const Ranks> joined_ranks();

} // namespace rodeo
