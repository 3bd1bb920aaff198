#pragma once

#include <rodeo/options.hpp>

#include <mpi.h>

// Only for hosts that link MPI themselves.

namespace rodeo {

/// Rodeo works on copies of `ranks`. Starting and ending MPI stay with the host.
inline Communicator communicator(MPI_Comm ranks) {
  int size = 1;
  MPI_Comm_size(ranks, &size);
  return {static_cast<std::size_t>(size), MPI_Comm_c2f(ranks), {}};
}

} // namespace rodeo
