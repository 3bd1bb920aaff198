// The public API, as a host program uses it.
#include <catch2/catch.hpp>
#include <rodeo/problem.hpp>
#include <rodeo/risk_measure.hpp>

#include <algorithm>
#include <barrier>
#include <cmath>
#include <csignal>
#include <fcntl.h>
#include <filesystem>
#include <fstream>
#include <future>
#include <unistd.h>

using namespace rodeo;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

const std::string small = R"json({
  "version": 1, "mesh": {"size": [1, 1], "cells": [70, 64]}, "materials": {"alpha": 1, "beta": 4},
  "states": [{"load": {"plugin": "expansion", "mean": 1, "modes": [{"shape": "3 * x"}]}}],
  "objective": {"plugin": "energy", "goal": "maximize"}, "risk": {"plugin": "mean_deviation", "weight": 1},
  "sampler": {"plugin": "sobol", "samples": 4096}, "volume": {"alpha_fraction": 0.4},
  "stop": {"iterations": 4, "tolerance": 0}})json";

Scenario scenario() { return Scenario::from_text(small); }

std::vector<double> objectives(const Result& result) {
  std::vector<double> values;
  std::ranges::transform(result.history(), std::back_inserter(values), &Iteration::objective);
  return values;
}

/// The mean. It warns from the run's threads, and fails after some calls if it is told to.
class Talkative final : public RiskMeasure {
public:
  static void declare(Declaration& plugin) {
    plugin.text("says", "Its warning.");
    plugin.integer("calls", "How many calls succeed.").defaults_to(1e6);
  }
  explicit Talkative(const Parameters& parameters)
      : says_(parameters["says"].text()), calls_left_(parameters["calls"].integer()) {}

  double evaluate(const Outcomes& outcomes, Span<double> pi) const override {
    const bool fails = calls_left_-- == 0;
    parallel_for(pi.size(), 64, [&](std::size_t begin, std::size_t end) {
      if (fails)
        throw Error("out of breath");
      warn(says_);
      std::fill(pi.begin() + begin, pi.begin() + end, 1.0);
    });
    return outcomes.mean();
  }

private:
  std::string says_;
  mutable std::size_t calls_left_;
};

struct Heard {
  Result result;
  std::vector<std::string> warnings;
};

Heard talk(Scenario given, const std::string& says, const std::function<void()>& each_iteration = {}) {
  std::vector<std::string> warnings;
  Options options;
  options.threads = 2;
  options.plugins = {plugin_factory<Talkative>("talkative", "0.3")};
  options.on_message = [&](const Message& message) {
    if (message.level == Message::Level::warning && message.text.find("interval") == std::string::npos &&
        message.text.find("coarse") == std::string::npos)
      warnings.push_back(message.text);
  };
  options.on_iteration = [&](const Iteration&, const Design&) {
    if (each_iteration)
      each_iteration();
    return Next::proceed;
  };
  given.set("risk.weight", nullptr).set("risk.plugin", "talkative").set("risk.says", says);
  const Result result = run(given, options);
  return {result, warnings};
}

struct Folder {
  Folder() { REQUIRE(mkdtemp(path.data()) != nullptr); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { fs::remove_all(path); }
  std::string path = fs::temp_directory_path() / "rodeo-XXXXXX";
};

} // namespace

TEST_CASE("embedding: a file, text and a value give one result, which matches a closed form") {
  // A bar of pure α between two cold ends: u = x (1 − x) / 2, which P1 has exactly at the nodes.
  Scenario bar = scenario().set("volume", nullptr).set("initial.theta", 1).set("stop.iterations=0");
  bar.set("states.0", Value::parse(R"({"load": {"plugin": "expansion", "mean": 1, "modes": [{"shape": 0.5}]},
                                       "boundary": [{"on": ["left", "right"], "value": 0}]})"));
  const Folder folder;
  std::ofstream(folder.path + "/bar.json") << bar.json();
  const Result result = run(bar);
  CHECK(run(Scenario::from_file(folder.path + "/bar.json")).risk() == result.risk());
  CHECK(run(Scenario::from_value(Value::parse(bar.json()))).risk() == result.risk());

  double error = 0;
  for (std::size_t n = 0; n < result.mesh().nodes.size(); ++n) {
    const double x = result.mesh().nodes[n][0];
    error += std::abs(result.temperatures()[0].mean[n] - x * (1 - x) / 2) +
             std::abs(result.temperatures()[0].deviation[n] - x * (1 - x) / 4);
  }
  CHECK(error < 1e-7);
  CHECK(result.summary()["risk"].number() == result.risk());
  CHECK(result.summary()["mesh"]["cells"].number() == static_cast<double>(result.design().theta.size()));
  CHECK_THROWS_WITH(result.summary()["rsik"], Contains("Did you mean \"risk\""));
  CHECK_THROWS_WITH(result.summary()["status"].number(), Contains("read as a number"));
  CHECK_THROWS_AS(bar.set("materials.beta", NAN), InputError);
}

TEST_CASE("embedding: the gradient matches finite differences in each kind of number") {
  Scenario given = scenario().set("regularizer", "theta^3 / 100");
  given.set(R"(objective={"plugin": "integral", "g_alpha": "u^2", "g_beta": "x * u"})");
  given.set(GENERATE("mesh.cells=[5, 4]", R"(mesh={"size": [1, 1, 1], "cells": [3, 3, 3]})"));
  const Problem problem(given);
  Design design = problem.optimize().design();
  std::ranges::fill(design.theta, 0.4);
  const Design gradient = problem.evaluate(design).gradient;
  const auto slope_in = [&](double& number) {
    const double before = number;
    number = before + 1e-4;
    const double above = problem.evaluate(design).objective;
    number = before - 1e-4;
    const double below = problem.evaluate(design).objective;
    number = before;
    return (above - below) / 2e-4;
  };
  const std::size_t cell = design.theta.size() / 2 + 2;
  const std::size_t width = design.conductivity.width();
  CHECK(gradient.theta[cell] == Approx(slope_in(design.theta[cell])).epsilon(1e-5));
  for (std::size_t k = cell * width; k < (cell + 1) * width; ++k)
    CHECK(gradient.conductivity.data()[k] ==
          Approx(slope_in(design.conductivity.data()[k])).epsilon(1e-4).margin(1e-11));
}

TEST_CASE("embedding: a design that does not fit is refused") {
  const Problem problem(scenario());
  CHECK_THROWS_WITH(problem.evaluate(Design(2, 7)), Contains("has 7 values of θ"));
  Design design = problem.initial_design();
  design.conductivity.set(3, {9, 9, 0, 0, 0, 0});
  CHECK(problem.evaluate(design).risk > problem.evaluate(problem.initial_design()).risk);
  CHECK_THROWS_WITH(problem.optimize(design), Contains("in cell 3") && Contains("no such mixture"));
  design.conductivity.set(3, {1, 1, GENERATE(as<double>(), 2.0, std::nan("")), 0, 0, 0});
  CHECK_THROWS_WITH(problem.evaluate(design), Contains("positive definite"));
  design.theta[2] = NAN;
  CHECK_THROWS_WITH(problem.evaluate(design), Contains("in cell 2") && Contains("from 0 to 1"));
}

TEST_CASE("embedding: a callback sees each iteration, may evaluate, and stops a run that then resumes") {
  const Folder folder;
  const Result unbroken = run(scenario());
  std::optional<Problem> problem;
  std::vector<double> seen;
  Options options;
  options.checkpoint = folder.path + "/state";
  options.on_iteration = [&](const Iteration& iteration, const Design& design) {
    seen.push_back(iteration.objective);
    CHECK(problem->evaluate(design).objective == Approx(iteration.objective).epsilon(1e-9));
    return seen.size() == 3 ? Next::stop : Next::proceed;
  };
  problem.emplace(scenario(), options);
  const Result stopped = problem->optimize();
  CHECK(stopped.status() == Status::interrupted);
  CHECK(objectives(stopped) == seen);
  CHECK(seen.size() == 3);
  const Result resumed = problem->resume(options.checkpoint);
  CHECK(objectives(resumed) == objectives(unbroken));
  CHECK(resumed.summary()["solves"].number() == unbroken.summary()["solves"].number());
  CHECK(problem->optimize(stopped.design()).history()[0].objective == Approx(seen[2]).epsilon(1e-9));
  CHECK_THROWS_WITH(problem->resume(folder.path + "/none"), Contains("cannot be read"));
  options.checkpoint = folder.path + "/none/state";
  CHECK_THROWS_WITH(run(scenario(), options), Contains("folder does not exist"));
}

TEST_CASE("embedding: runs in turn and at once have their own messages, and the results that they have alone") {
  const Scenario cube = scenario().set(R"(mesh={"size": [1, 1, 1], "cells": [12, 11, 10]})");
  const std::array alone{talk(scenario(), "square"), talk(cube, "cube")};
  std::barrier in_step(2);
  const auto wait = [&] { in_step.arrive_and_wait(); };
  auto other = std::async(std::launch::async, [&] { return talk(cube, "cube", wait); });
  const std::array at_once{talk(scenario(), "square", wait), other.get()};
  for (std::size_t i = 0; i < 2; ++i) {
    CHECK(alone[i].warnings == std::vector<std::string>{i == 0 ? "square" : "cube"});
    CHECK(at_once[i].warnings == alone[i].warnings);
    CHECK(at_once[i].result.summary()["warnings"].json() == alone[i].result.summary()["warnings"].json());
    CHECK(at_once[i].result.summary()["plugins"]["talkative"].text() == "0.3");
    CHECK(objectives(at_once[i].result) == objectives(alone[i].result));
    CHECK(at_once[i].result.design().theta == alone[i].result.design().theta);
  }
}

TEST_CASE("embedding: a run that fails leaves the next one unharmed") {
  const Heard before = talk(scenario(), "fine");
  CHECK_THROWS_AS(talk(scenario().set("mesh.cels", 3), "typo"), InputError);
  CHECK_THROWS_WITH(talk(scenario().set("risk.calls", 0), "doomed"), "plugin \"talkative\" failed: out of breath");
  const Result halfway = talk(scenario().set("risk.calls", 2), "doomed").result;
  CHECK(halfway.status() == Status::failed);
  CHECK(halfway.risk() == before.result.history()[1].risk);
  const Heard unvalidated = talk(scenario().set("risk.calls", 7), "doomed"); // while warnings are muted
  CHECK_THAT(unvalidated.warnings.back(), Contains("no validation") && Contains("out of breath"));
  CHECK_THROWS_AS(talk(scenario(), "doomed", [] { throw std::domain_error("the host's own"); }), std::domain_error);
  const Heard after = talk(scenario(), "fine");
  CHECK(after.warnings == before.warnings);
  CHECK(objectives(after.result) == objectives(before.result));
}

TEST_CASE("embedding: a factory must give what it says, under a free name") {
  Options options;
  options.plugins = {plugin_factory<Talkative>("mean_deviation")};
  CHECK_THROWS_WITH(Problem(scenario(), options), Contains("already taken") && Contains("the host program"));
  options.plugins = {plugin_factory<Talkative>("mine")};
  options.plugins[0].kind = Kind::updater;
  CHECK_THROWS_WITH(Problem(scenario().set(R"(updater={"plugin": "mine", "says": ""})"), options),
                    Contains("no plugin of the kind updater"));
}

TEST_CASE("embedding: the library prints nothing, leaves signals alone, and writes only into a folder it is given") {
  const Folder folder;
  const Folder printed;
  const auto handlers = [] {
    std::vector<void (*)(int)> all;
    for (int number = 1; number < 32; ++number) {
      struct sigaction action {};
      sigaction(number, nullptr, &action);
      all.push_back(action.sa_handler);
    }
    return all;
  };
  const auto handlers_before = handlers();
  const fs::path home = fs::current_path();
  fs::current_path(folder.path);
  std::fflush(nullptr);
  const std::array streams{dup(STDOUT_FILENO), dup(STDERR_FILENO), creat((printed.path + "/all").c_str(), 0600)};
  dup2(streams[2], STDOUT_FILENO);
  dup2(streams[2], STDERR_FILENO);
  const Result result = run(scenario().set("initial.theta", 0.9).set("manufacture.feature_size", 0.5));
  const bool wrote_nothing = fs::is_empty(".");
  result.save(".");
  std::fflush(nullptr);
  dup2(streams[0], STDOUT_FILENO);
  dup2(streams[1], STDERR_FILENO);
  std::ranges::for_each(streams, close);
  fs::current_path(home);

  CHECK(wrote_nothing);
  CHECK(fs::file_size(printed.path + "/all") == 0);
  CHECK(handlers() == handlers_before);
  CHECK(!result.summary()["warnings"].items().empty());
  CHECK(fs::exists(folder.path + "/part.svg"));
  CHECK_THROWS_WITH(result.save(folder.path + "/new"), Contains("no folder"));
  CHECK_THROWS_WITH(run(Scenario::from_file(folder.path + "/scenario.json")).save(folder.path), Contains("an input"));
}
