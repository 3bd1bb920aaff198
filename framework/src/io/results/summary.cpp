#include "io/report/answer.hpp"
#include "io/results/results.hpp"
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

json::object describe(const Part& part) {
  return {
      {"risk", part.risk()},
      {"alpha_fraction", part.alpha_fraction},
      {"cells", part.problem->mesh.whole.cells},
      {"mesh_error", part.mesh_error},
      {"pieces", part.pieces},
      {"least_width", json::object{{"alpha", part.widths[0].value_or(NAN)}, {"beta", part.widths[1].value_or(NAN)}}},
      {"start", part.start},
      {"starts", object_of(part.starts)}};
}

json::object describe(const Peak& peak, std::size_t dimension) {
  return {{"mean", peak.mean},
          {"var", peak.var},
          {"cvar", peak.cvar},
          {"at", json::array(peak.place.data(), peak.place.data() + dimension)}};
}

void add_peaks(const StatePeaks& peaks, const FinishedRun& run, json::object& state) {
  const std::size_t dimension = run.problem.mesh.dimension;
  state["peak"] = describe(peaks.body, dimension);
  state["peak"].get_object()["tail"] = run.losses.tail;
  json::object regions;
  for (const auto& [name, peak] : peaks.regions)
    regions[name] = json::object{{"peak", describe(peak, dimension)}};
  state["regions"] = regions;
  json::object alternatives;
  for (std::size_t i = 0; i < peaks.alternatives.size(); ++i)
    alternatives[std::array{"uniform", "alpha", "beta"}[i]] =
        json::object{{"peak", describe(peaks.alternatives[i], dimension)}};
  state["alternatives"] = alternatives;
}

json::array describe_states(const FinishedRun& run) {
  const DiscreteProblem& problem = run.problem;
  json::array states;
  const std::vector<double> powers = mean_powers(problem);
  for (const RandomLoad& load : problem.loads) {
    json::object state{{"modes", problem.joint.coefficients[states.size()].size() - 1},
                       {"power", powers[states.size()]}};
    if (!load.spectrum.empty())
      state["eigenvalues"] = json::array(load.spectrum.begin(), load.spectrum.end());
    if (load.total_variance > 0)
      state["variance_kept"] = variance_kept(load);
    if (!run.peaks.empty())
      add_peaks(run.peaks[states.size()], run, state);
    states.push_back(state);
  }
  return states;
}

json::object describe_drivers(const std::vector<TailDriver>& drivers) {
  json::object all;
  for (const TailDriver& driver : drivers) {
    json::object entry{{"tail_share", driver.share},
                       {"mean", driver.mean},
                       {"deviation", driver.deviation},
                       {"tail_mean", driver.tail_mean}};
    if (const Quantity* named = driver.quantity;
        named != nullptr && named->field && named->field->model().total_variance > 0)
      entry["variance_kept"] = variance_kept(named->field->model());
    all[driver.name] = entry;
  }
  return all;
}

} // namespace

std::string history_csv(const RunState& state) {
  const std::vector<Iteration>& history = state.history;
  std::string text = "iteration,objective,risk,alpha_fraction,optimality,trials,solves,step\n";
  for (std::size_t i = 0; i < history.size(); ++i) {
    const Iteration& row = history[i];
    text += fmt::format("{},{},{},{},{},{},{},{}\n", i, row.objective, row.risk, row.alpha_fraction,
                        std::isnan(row.optimality) ? "" : fmt::format("{}", row.optimality), row.trials, row.solves,
                        state.steps[i]);
  }
  return text;
}

json::object summary_of(const FinishedRun& run, Context& context) {
  const Mesh& mesh = run.problem.mesh;
  const Iteration& last = run.state.history.back();
  std::size_t solves = 0;
  for (const Iteration& row : run.state.history)
    solves += row.solves;

  json::object summary{{"version", summary_version},
                       {"status", status_name(run.status)},
                       {"stopped_by", run.stopped_by()},
                       {"iterations", run.state.iteration()},
                       {"risk", last.risk},
                       {"objective", last.objective},
                       {"alpha_fraction", last.alpha_fraction},
                       {"optimality", last.optimality}};
  if (run.status == Status::failed)
    summary["error"] = run.failure;
  summary["mesh_error"] = run.mesh_error.relative;
  for (const auto& [name, bound] : {std::pair("lower", run.bounds.lower), {"upper", run.bounds.upper}})
    if (bound)
      (summary["bounds"].is_null() ? summary["bounds"].emplace_object() : summary["bounds"].get_object())[name] =
          *bound;
  summary["mean"] = run.losses.mean;
  const Validation& fresh = run.validation;
  summary["validation"] =
      json::object{{"risk", fresh.risk}, {"low", fresh.low}, {"high", fresh.high}, {"samples", fresh.samples}};
  if (run.part)
    summary["manufactured"] = describe(*run.part);
  summary["mesh"] = json::object{{"dimension", mesh.dimension},
                                 {"nodes", mesh.whole.nodes},
                                 {"cells", mesh.whole.cells},
                                 {"measure", mesh.whole.measure}};
  summary["states"] = describe_states(run);
  summary["route"] = run.problem.route.name();
  if (!run.losses.drivers.empty()) {
    summary["random"] = describe_drivers(run.losses.drivers);
    summary["tail_drivers"] = tail_drivers_of(run);
  }
  summary["answer"] = answer_of(run);
  if (!run.state.stages.empty()) {
    json::array& tried = summary["volumes_tried"].emplace_array();
    for (const Stage& stage : run.state.stages)
      tried.push_back(json::object{{"alpha_fraction", stage.alpha_fraction}, {"risk", stage.risk}});
  }
  const std::vector<std::string> messages = context.warnings();
  summary["warnings"] = json::array(messages.begin(), messages.end());
  summary["notes"] = json::array(context.notes().begin(), context.notes().end());
  summary["solves"] = solves;
  summary["solver_iterations"] = run.solver_iterations;
  summary["ranks"] = context.ranks->count();
  summary["threads"] = context.threads();
  std::map<std::string, double> seconds = context.seconds();
  // Scripts read these without asking whether the run had a use for them.
  for (const char* phase : {"setup", "assembly", "solver_setup", "solve", "objective", "risk", "sensitivity", "update",
                            "validation", "checkpoint", "output"})
    seconds.try_emplace(phase, 0.0);
  summary["seconds"] = object_of(seconds);
  summary["rodeo"] = version;
  summary["plugins"] = object_of(run.plugin_versions);
  return summary;
}

} // namespace rodeo
