#pragma once

#include <rodeo/options.hpp>

// What mpirun, mpiexec or srun says in the environment. It is a claim, which MPI itself must confirm.

namespace rodeo::cli {

/// Reads the environment. Call it once, before any thread starts.
/// With `is_alone`, or where the variables belong to a parent, they are removed, and the run is serial.
void find_launcher(bool is_alone);

/// For a launcher that tells each process its rank but not their number: starts MPI, and asks it.
void count_ranks_if_unknown();

/// 1 and 0 for a serial run.
std::size_t launched_ranks();
std::size_t launched_rank();

/// Throws InputError, with the likely causes, unless MPI has as many ranks as the launcher said.
void confirm_ranks(const Ranks& joined);

} // namespace rodeo::cli
