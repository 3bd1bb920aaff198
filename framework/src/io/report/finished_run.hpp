#pragma once

#include "analysis/parts/manufacture.hpp"
#include "analysis/temperatures.hpp"
#include "analysis/validation.hpp"
#include "io/scenario/checked_scenario.hpp"
#include "optimize/optimizer.hpp"

namespace rodeo {

/// All that the result files are written from.
struct FinishedRun {
  const CheckedScenario& scenario;
  const DiscreteProblem& problem;
  RunState state = {};
  Status status = Status::interrupted;
  LossProfile first_losses = {};
  LossProfile losses = {};
  Validation validation = {};
  std::vector<Temperature> temperatures = {};
  std::optional<Part> part = {};
  std::size_t solver_iterations = 0;
  std::map<std::string, std::string> plugin_versions = {};

  /// What the files call a state's temperature: u, or u1, u2 and so on.
  std::string state_name(std::size_t s) const { return temperatures.size() == 1 ? "u" : "u" + std::to_string(s + 1); }
};

} // namespace rodeo
