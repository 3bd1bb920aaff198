#pragma once

#include "loop/optimizer.hpp"
#include "storage/result_folder.hpp"

namespace rodeo {

struct RunOptions {
  std::filesystem::path scenario_file;
  std::filesystem::path folder;
  Earlier earlier = Earlier::keep_aside;
  std::size_t most_cells_in_one_file = SIZE_MAX; ///< for a distributed run
};

/// Optimises with checkpoints, and writes the results.
Status run_scenario(const Scenario& scenario, const RunOptions& options);

} // namespace rodeo
