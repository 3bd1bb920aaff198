#pragma once

#include "commands.hpp"
#include "launcher.hpp"

// What the library leaves to its host: the allocator, signals, and child processes.

namespace rodeo::cli {

/// The threads, plugins and ranks that the arguments and the launcher ask for, with messages on the terminal.
Options options_for(const Arguments& arguments);

/// Prepares the process, runs the command, and turns an exception into a message and an exit status.
ExitStatus execute(Command command, const Arguments& arguments);

} // namespace rodeo::cli
