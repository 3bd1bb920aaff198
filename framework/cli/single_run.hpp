#pragma once

#include "result_folder.hpp"

#include <rodeo/problem.hpp>

namespace rodeo::cli {

struct Output {
  std::filesystem::path folder;
  Earlier earlier = Earlier::keep_aside;
  std::size_t most_cells_in_one_file = SIZE_MAX; ///< for a distributed run
};

/// Optimises with progress on the terminal, checkpoints and Ctrl-C, and saves the result.
/// If the run fails, it saves the last design and then throws Error.
Status run_single(const Scenario& scenario, Options options, const Output& output);

} // namespace rodeo::cli
