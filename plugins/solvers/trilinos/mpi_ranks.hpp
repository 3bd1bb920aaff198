#pragma once

#include <rodeo/parallel.hpp>

#include <mpi.h>

#include <memory>

namespace rodeo::solvers {

/// Starts MPI, unless it is running, and then ends it when the process exits.
/// Throws Error if the host started it without allowing calls from this thread.
void start_mpi();

/// Ranks that talk on copies of a communicator. Every rank must call.
std::shared_ptr<const Ranks> ranks_of(MPI_Comm communicator);
/// The copy that `ranks` work on; for a serial run, this process alone.
MPI_Comm communicator_of(const Ranks& ranks);

} // namespace rodeo::solvers
