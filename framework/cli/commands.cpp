#include "commands.hpp"

#include "analysis/gradient_check.hpp"
#include "authoring/authoring.hpp"
#include "driver/setup.hpp"
#include "io/scenario/manual.hpp"
#include "plugins/json.hpp"
#include "process.hpp"
#include "study/study.hpp"
#include "terminal.hpp"

#include <fmt/format.h>

namespace rodeo::cli {
namespace {

namespace fs = std::filesystem;

Scenario scenario_for(const Arguments& arguments) {
  Scenario scenario = Scenario::from_file(arguments.scenario);
  for (const std::string& assignment : arguments.overrides)
    scenario.set(assignment);
  return scenario;
}

Output output_for(const Arguments& arguments) {
  const Earlier earlier = arguments.overwrite ? Earlier::overwrite : Earlier::keep_aside;
  return {arguments.out.empty() ? "results" / fs::path(arguments.scenario).stem() : fs::path(arguments.out),
          arguments.resume ? Earlier::resume : earlier, arguments.split_above};
}

ExitStatus run_with(const Arguments& arguments, const LastChanges& last_changes) {
  const Options options = options_for(arguments);
  Scenario scenario = scenario_for(arguments);
  if (const auto study = read_study(scenario, options, last_changes)) {
    const StudyOutcome outcome = run_study(*study, options, output_for(arguments));
    if (outcome.interrupted)
      return interrupted;
    return outcome.failed > 0 ? failure : finished;
  }
  for (const std::string& assignment : last_changes(scenario.json()))
    scenario.set(assignment);
  return run_single(scenario, options, output_for(arguments)) == Status::interrupted ? interrupted : finished;
}

ExitStatus check_gradient(const Scenario& scenario, const Options& options) {
  const Registry registry(options);
  CheckedScenario checked(scenario, registry);
  const auto ranks = join_ranks(checked, options.communicator);
  ExitStatus status = finished;
  for (const TaylorTest& test : test_gradient(*set_up(checked, ranks))) {
    print(test.table());
    status = test.passes() ? status : failure;
  }
  return status;
}

} // namespace

ExitStatus run(const Arguments& arguments) { return run_with(arguments, no_changes); }

ExitStatus evaluate(const Arguments& arguments) {
  Arguments judging = arguments;
  const Value initial = Value::Keys{{"design", fs::absolute(arguments.design).string()}};
  if (arguments.out.empty())
    judging.out = output_for(arguments).folder.string() + "_evaluated";
  // The design is judged as it is stored, so nothing may move it. Third materials belong to the problem, and stay.
  return run_with(judging, [&](const std::string& scenario) {
    const json::value document = parse_json(scenario, arguments.scenario);
    const json::value* holds = document.is_object() ? document.get_object().if_contains("hold") : nullptr;
    json::array third;
    for (const json::value& entry : holds != nullptr && holds->is_array() ? holds->get_array() : json::array())
      if (entry.is_object() && entry.get_object().contains("conductivity"))
        third.push_back(entry);
    return std::vector<std::string>{"initial=" + initial.json(), "stop.iterations=0",
                                    "hold=" + (third.empty() ? "null" : one_line(third)), "manufacture=null"};
  });
}

ExitStatus check(const Arguments& arguments) {
  const Options options = options_for(arguments);
  const Scenario scenario = scenario_for(arguments);
  if (arguments.gradient)
    return check_gradient(scenario, options);
  const auto filled_in = [&](const Scenario& one) { return Problem(one, options).scenario().json(); };
  const auto study = read_study(scenario, options);
  std::string text = study ? "[" : filled_in(scenario);
  for (std::size_t i = 0; study && i < study->cases.size(); ++i)
    text += filled_in(study->cases[i].scenario) + (i + 1 < study->cases.size() ? "," : "]\n");
  print(text);
  return finished;
}

ExitStatus plugins(const Arguments& arguments) {
  const Registry registry(options_for(arguments));
  if (!arguments.name.empty())
    print(plugin_description(registry, registry.find(arguments.name, std::nullopt, "rodeo plugins")));
  else
    print(arguments.markdown ? plugin_reference(registry) : plugin_list(registry));
  return finished;
}

ExitStatus schema(const Arguments& arguments) {
  print(arguments.markdown ? scenario_reference() : json_schema(Registry(options_for(arguments))));
  return finished;
}

ExitStatus new_plugin(const Arguments& arguments) {
  write_plugin_project(kind_named(arguments.kind), arguments.python ? Language::python : Language::cpp, arguments.name,
                       Registry(options_for(arguments)));
  print(arguments.python
            ? fmt::format("Wrote {0}/{0}.py. Check it:\n  rodeo test-plugin {0} --plugin-path {0}\n", arguments.name)
            : fmt::format(
                  "Wrote {0}/{0}.cpp. Build it and check it:\n  cmake -S {0} -B {0}/build && cmake --build {0}/build\n"
                  "  rodeo test-plugin {0} --plugin-path {0}/build\n",
                  arguments.name));
  return finished;
}

ExitStatus test_plugin(const Arguments& arguments) {
  const Registry registry(options_for(arguments));
  return rodeo::test_plugin(registry, arguments.name, arguments.overrides, print) ? finished : failure;
}

} // namespace rodeo::cli
