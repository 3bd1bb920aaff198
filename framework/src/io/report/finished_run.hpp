#pragma once

#include "analysis/bounds/bounds.hpp"
#include "analysis/mesh_error/mesh_error.hpp"
#include "analysis/parts/manufacture.hpp"
#include "analysis/peaks.hpp"
#include "analysis/temperatures.hpp"
#include "analysis/validation.hpp"
#include "io/report/wording.hpp"
#include "io/scenario/checked_scenario.hpp"
#include "optimize/least_material.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

/// All that the result files are written from.
struct FinishedRun {
  const CheckedScenario& scenario;
  const DiscreteProblem& problem;
  Wording words{scenario.root(), problem.mesh};
  std::optional<RiskLimit> limit = {};
  RunState state = {};
  Status status = Status::interrupted;
  std::string failure = {};
  LossProfile first_losses = {};
  LossProfile losses = {};
  Validation validation = {};
  MeshError mesh_error = {NAN, {}}; ///< It stays so only if it cannot be estimated.
  Bounds bounds = {};
  std::vector<Temperature> temperatures = {};
  std::vector<StatePeaks> peaks = {}; ///< empty only if they cannot be found
  bool is_all_held = false;
  std::optional<Part> part = {};
  std::size_t solver_iterations = 0;
  std::map<std::string, std::string> plugin_versions = {};

  /// Why the optimisation ended, as the summary has it.
  std::string stopped_by() const {
    if (status == Status::stalled)
      return state.evaluation.smoothing.is_mean ? "plateau" : "no_descent";
    if (status == Status::converged)
      return state.history.back().optimality <= scenario["stop"]["tolerance"].number() ? "tolerance" : "mesh_error";
    if (status == Status::failed)
      return "error";
    return status == Status::interrupted ? "interruption" : "iteration_limit";
  }

  std::size_t hottest_state() const {
    return std::ranges::max_element(peaks, {}, [](const StatePeaks& each) { return each.subject().cvar; }) -
           peaks.begin();
  }
  Point hottest_place() const {
    return peaks.empty() ? problem.mesh.whole.low : peaks[hottest_state()].subject().place;
  }

  /// Whether J is a temperature, and so is a risk that shifts with it.
  bool is_about_peak() const { return problem.objective.call(&Objective::is_peak); }
  std::string risk_unit() const {
    return is_about_peak() && problem.risk.call(&RiskMeasure::laws).translation_equivariant ? words.temperature_unit
                                                                                            : "";
  }
  std::string length_text(double length) const {
    return show(length * words.length_factor) + (words.length_unit.empty() ? "" : " " + words.length_unit);
  }
  std::string risk_text(double risk) const { return show(risk) + (risk_unit().empty() ? "" : " " + risk_unit()); }

  /// What the files call a state's temperature: u, or u1, u2 and so on.
  std::string state_name(std::size_t s) const { return temperatures.size() == 1 ? "u" : "u" + std::to_string(s + 1); }
};

} // namespace rodeo
