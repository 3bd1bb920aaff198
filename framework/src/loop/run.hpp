#pragma once

#include "loop/optimizer.hpp"

namespace rodeo {

struct RunOptions {
  std::filesystem::path folder;
};

/// Optimises, and writes the results.
Status run_scenario(const Scenario& scenario, const RunOptions& options);

} // namespace rodeo
