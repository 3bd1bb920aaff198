#pragma once

#include "commands.hpp"

#include <rodeo/options.hpp>

// What the library leaves to its host: the allocator, signals, the launcher, and child processes.

namespace rodeo::cli {

/// What mpirun or srun says in the environment: 1 and 0 for a serial run.
std::size_t launched_ranks();
std::size_t launched_rank();

/// The threads, plugins and ranks that the arguments and the launcher ask for, with messages on the terminal.
Options options_for(const Arguments& arguments);

/// Prepares the process, runs the command, and turns an exception into a message and an exit status.
ExitStatus execute(Command command, const Arguments& arguments);

} // namespace rodeo::cli
