#include "output/results.hpp"
#include "scenario/json.hpp"
#include "support/messages.hpp"
#include "support/phases.hpp"
#include "support/threads.hpp"
#include "version.hpp"

#include <fmt/format.h>

#include <cmath>
namespace rodeo {
namespace {

constexpr int summary_version = 1;

template <class Map> json::object object_of(const Map& map) {
  json::object object;
  for (const auto& [key, value] : map)
    object[key] = value;
  return object;
}

json::array describe_loads(const Problem& problem) {
  json::array states;
  for (const RandomLoad& load : problem.loads) {
    json::object state{{"modes", load.law.size() - 1}};
    if (!load.spectrum.empty())
      state["eigenvalues"] = json::array(load.spectrum.begin(), load.spectrum.end());
    if (load.total_variance > 0)
      state["variance_kept"] = variance_kept(load);
    states.push_back(state);
  }
  return states;
}

} // namespace

std::string history_csv(const std::vector<HistoryRow>& history) {
  std::string text = "iteration,objective,risk,alpha_fraction,optimality,trials,solves\n";
  for (std::size_t i = 0; i < history.size(); ++i) {
    const HistoryRow& row = history[i];
    text += fmt::format("{},{},{},{},{},{},{}\n", i, row.objective, row.risk, row.alpha_fraction,
                        std::isnan(row.optimality) ? "" : fmt::format("{}", row.optimality), row.trials, row.solves);
  }
  return text;
}

std::string summary_json(const FinishedRun& run) {
  const Mesh& mesh = run.problem.mesh;
  const HistoryRow& last = run.state.history.back();
  std::size_t solves = 0;
  for (const HistoryRow& row : run.state.history)
    solves += row.solves;
  std::size_t solver_iterations = 0;
  for (const auto& matrix : run.problem.operators)
    solver_iterations += matrix->iterations();

  json::object summary{{"version", summary_version},          {"status", status_name(run.status)},
                       {"iterations", run.state.iteration()}, {"risk", last.risk},
                       {"objective", last.objective},         {"alpha_fraction", last.alpha_fraction},
                       {"optimality", last.optimality}};
  summary["mean"] = run.losses.mean;
  const Validation& fresh = run.validation;
  summary["validation"] =
      json::object{{"risk", fresh.risk}, {"low", fresh.low}, {"high", fresh.high}, {"samples", fresh.samples}};
  if (run.part != nullptr)
    summary["manufactured"] = json::object{{"risk", run.part->risk},
                                           {"alpha_fraction", run.part->alpha_fraction},
                                           {"cells", run.part->problem->mesh.whole.cells}};
  summary["mesh"] = json::object{{"dimension", mesh.dimension},
                                 {"nodes", mesh.whole.nodes},
                                 {"cells", mesh.whole.cells},
                                 {"measure", mesh.whole.measure}};
  summary["states"] = describe_loads(run.problem);
  const std::vector<std::string> messages = warnings();
  summary["warnings"] = json::array(messages.begin(), messages.end());
  summary["solves"] = solves;
  summary["solver_iterations"] = solver_iterations;
  summary["ranks"] = mesh.ranks->count();
  summary["threads"] = thread_count();
  summary["seconds"] = object_of(phase_seconds());
  summary["rodeo"] = version;
  summary["plugins"] = object_of(run.problem.plugin_versions);
  return pretty(summary);
}

} // namespace rodeo
