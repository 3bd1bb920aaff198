#include "commands.hpp"

#include "authoring/authoring.hpp"
#include "loop/gradient_check.hpp"
#include "loop/ranks.hpp"
#include "loop/run.hpp"
#include "manufacture/manufacture.hpp"
#include "scenario/json.hpp"
#include "scenario/manual.hpp"
#include "study/study.hpp"

#include <fmt/format.h>

namespace rodeo::cli {
namespace {

namespace fs = std::filesystem;

void print(const std::string& text) {
  if (launched_rank() == 0 && (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0))
    throw Error("cannot write to the standard output.");
}

RunOptions run_options(const Options& options) {
  const fs::path scenario = options.scenario;
  const Earlier earlier = options.overwrite ? Earlier::overwrite : Earlier::keep_aside;
  return {scenario, options.out.empty() ? "results" / scenario.stem() : fs::path(options.out),
          options.resume ? Earlier::resume : earlier, options.split_above};
}

ExitStatus run_with(const Options& options, const std::vector<std::string>& last_overrides) {
  const Registry registry(options.plugin_folders);
  if (const auto study = load_study(options.scenario, options.overrides, registry, last_overrides)) {
    std::vector<std::string> words;
    for (const std::string& folder : options.plugin_folders)
      words.insert(words.end(), {"--plugin-path", folder});
    const StudyOutcome outcome = run_study(*study, run_options(options), words);
    if (outcome.interrupted)
      return interrupted;
    return outcome.failed > 0 ? failure : finished;
  }
  std::vector<std::string> overrides = options.overrides;
  overrides.insert(overrides.end(), last_overrides.begin(), last_overrides.end());
  const Scenario scenario = Scenario::load(options.scenario, overrides, registry);
  return run_scenario(scenario, run_options(options)) == Status::interrupted ? interrupted : finished;
}

} // namespace

ExitStatus run(const Options& options) { return run_with(options, {}); }

ExitStatus evaluate(const Options& options) {
  Options judging = options;
  const json::object initial{{"design", fs::absolute(options.design).string()}};
  if (options.out.empty())
    judging.out = run_options(options).folder.string() + "_evaluated";
  // The design is judged as it is stored, so nothing may move it.
  return run_with(judging, {"initial=" + one_line(initial), "stop.iterations=0", "hold=null", "manufacture=null"});
}

ExitStatus check(const Options& options) {
  const Registry registry(options.plugin_folders);
  const auto checked = [](const Scenario& scenario) {
    const Problem problem(scenario);
    check_manufacture(problem);
    return problem.scenario.text();
  };
  if (!options.gradient) {
    const auto study = load_study(options.scenario, options.overrides, registry);
    std::string text = study ? "[" : checked(Scenario::load(options.scenario, options.overrides, registry));
    for (std::size_t i = 0; study && i < study->cases.size(); ++i)
      text += checked(study->cases[i].scenario) + (i + 1 < study->cases.size() ? "," : "]\n");
    print(text);
    return finished;
  }
  const Problem problem(Scenario::load(options.scenario, options.overrides, registry));
  ExitStatus status = finished;
  for (const TaylorTest& test : test_gradient(problem)) {
    print(test.table());
    status = test.passes() ? status : failure;
  }
  return status;
}

ExitStatus plugins(const Options& options) {
  const Registry registry(options.plugin_folders);
  if (!options.name.empty())
    print(plugin_description(registry, registry.find(options.name, std::nullopt, "rodeo plugins")));
  else
    print(options.markdown ? plugin_reference(registry) : plugin_list(registry));
  return finished;
}

ExitStatus schema(const Options& options) {
  print(options.markdown ? scenario_reference() : json_schema(Registry(options.plugin_folders)));
  return finished;
}

ExitStatus new_plugin(const Options& options) {
  write_plugin_project(kind_named(options.kind), options.name, Registry(options.plugin_folders));
  print(
      fmt::format("Wrote {0}/{0}.cpp. Build it and check it:\n  cmake -S {0} -B {0}/build && cmake --build {0}/build\n"
                  "  rodeo test-plugin {0} --plugin-path {0}/build\n",
                  options.name));
  return finished;
}

ExitStatus test_plugin(const Options& options) {
  return rodeo::test_plugin(Registry(options.plugin_folders), options.name, options.overrides, print) ? finished
                                                                                                      : failure;
}

} // namespace rodeo::cli
