// Joins the ranks for runs that need no distributed solver. Trilinos takes five times as long to load as MPI to start.
#include "mpi_ranks.hpp"

#include <rodeo/plugin.hpp>

/// `handle` is what MPI_Comm_c2f gives, or null for all that were launched.
RODEO_ENTRY void rodeo_join_ranks(const int* handle, std::shared_ptr<const rodeo::Ranks>* ranks) {
  rodeo::solvers::start_mpi();
  *ranks = rodeo::solvers::ranks_of(handle != nullptr ? MPI_Comm_f2c(*handle) : MPI_COMM_WORLD);
}
