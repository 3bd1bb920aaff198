#pragma once

#include "analysis/bounds/bounds.hpp"
#include "analysis/mesh_error/mesh_error.hpp"
#include "analysis/parts/manufacture.hpp"
#include "analysis/temperatures.hpp"
#include "analysis/validation.hpp"
#include "io/scenario/checked_scenario.hpp"
#include "optimize/optimizer.hpp"

#include <cmath>

namespace rodeo {

/// All that the result files are written from.
struct FinishedRun {
  const CheckedScenario& scenario;
  const DiscreteProblem& problem;
  RunState state = {};
  Status status = Status::interrupted;
  std::string failure = {};
  LossProfile first_losses = {};
  LossProfile losses = {};
  Validation validation = {};
  MeshError mesh_error = {NAN, {}}; ///< It stays so only if it cannot be estimated.
  Bounds bounds = {};
  std::vector<Temperature> temperatures = {};
  std::optional<Part> part = {};
  std::size_t solver_iterations = 0;
  std::map<std::string, std::string> plugin_versions = {};

  /// What the files call a state's temperature: u, or u1, u2 and so on.
  std::string state_name(std::size_t s) const { return temperatures.size() == 1 ? "u" : "u" + std::to_string(s + 1); }
};

} // namespace rodeo
