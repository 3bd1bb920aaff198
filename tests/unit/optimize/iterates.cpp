#include "analysis/gradient_check.hpp"
#include "driver/setup.hpp"
#include "helpers.hpp"
#include "optimize/optimizer.hpp"
#include "plugins/declared.hpp"

#include <utility>

using namespace rodeo;
using namespace rodeo::test;

namespace {

const std::string two_states = R"json({
  "version": 1, "mesh": {"size": [1, 1], "cells": [8, 7]}, "materials": {"alpha": 1, "beta": 6},
  "states": [{"load": {"plugin": "karhunen_loeve", "mean": "4 + x", "sigma": 5, "correlation_length": [0.6], "terms": 1}},
             {"load": {"plugin": "expansion", "mean": "5 * y", "modes": [{"shape": "3 * x", "distribution": "uniform"}]},
              "boundary": [{"on": "left", "value": "0.2 * y"}, {"on": "top", "flux": 0.5},
                           {"on": "right", "transfer": 2, "ambient": 0.1}]}],
  "objective": {"plugin": "energy", "goal": "minimize"}, "risk": {"plugin": "expectation"},
  "sampler": {"plugin": "sobol", "samples": 64}, "volume": {"alpha_fraction": 0.4}})json";

const std::vector<std::string> objectives{
    R"({"plugin": "energy", "goal": "minimize"})", R"({"plugin": "energy", "goal": "maximize"})",
    R"({"plugin": "tracking", "u_alpha": ["0.1 * x", 0.2], "u_beta": 0.05})",
    R"({"plugin": "integral", "g_alpha": "u1 * u2 + f1 * u2 - x", "g_beta": "(u1 - y)^2 + f2^2 / 99"})",
    R"({"plugin": "integral", "g_alpha": "exp(u1) * f2 + u2^3", "g_beta": "sin(u1 * u2) + 2"})"};

const std::vector<std::string> meshes{R"({"size": [1, 1], "cells": [8, 7]})",
                                      R"({"size": [1, 1, 0.8], "cells": [4, 3, 3]})"};

std::unique_ptr<DiscreteProblem> problem_with(const std::vector<std::string>& overrides) {
  return set_up_copy({two_states, "test", ".", overrides, registry()});
}

/// Every installed risk, with each of the examples that it declares.
std::vector<std::string> all_risks() {
  std::vector<std::string> blocks;
  for (const std::string& name : registry().names(Kind::risk)) {
    const std::string opening = R"({"plugin": ")" + name + R"(", )";
    const auto& examples = registry().declaration(registry().find(name, Kind::risk, "test")).contents().examples;
    for (const std::string& example : examples.empty() ? std::vector<std::string>{"{}"} : examples)
      blocks.push_back(opening + example.substr(1));
  }
  return blocks;
}

} // namespace

TEST_CASE("gradient: the Taylor test shows second order for every objective, with two states, in 2D and 3D") {
  const std::string mesh = GENERATE(from_range(meshes));
  const std::string objective = GENERATE(from_range(objectives));
  const auto made =
      problem_with({"mesh=" + mesh, "objective=" + objective, R"(risk={"plugin": "mean_deviation", "weight": 2})"});
  const DiscreteProblem& problem = *made;
  for (const TaylorTest& test : test_gradient(problem)) {
    INFO(objective << mesh << test.table());
    CHECK(test.passes());
    if (test.direction == "conductivity" || objective.find("energy") == std::string::npos) // The energy is free of θ.
      CHECK(test.order(3) == Approx(2).margin(0.05));
  }
}

TEST_CASE("iterates: every objective, risk and updater stays admissible, keeps the volume and never rises") {
  const std::string mesh = GENERATE(from_range(meshes));
  const std::string updater = GENERATE("optimality_criteria", "projected_gradient", "quasi_newton");
  for (const std::string& objective : objectives)
    for (const std::string& risk : all_risks()) {
      INFO(objective << risk << updater << mesh);
      const auto made =
          problem_with({"mesh=" + mesh, "objective=" + objective, "risk=" + risk, "updater.plugin=" + updater,
                        R"(merit={"smoothing": 0, "roughness": 0})"}); // The merit function is then the objective.
      const DiscreteProblem& problem = *made;
      Evaluator evaluator(problem);
      Optimizer optimizer(problem, evaluator, {8, 0});
      RunState state = optimizer.start(problem.initial_design());
      const double first = state.evaluation.objective;
      double previous = first;
      optimizer.run(state, [&](const RunState& now) {
        std::size_t outside = 0;
        for (std::size_t c = 0; c < now.design.theta.size(); ++c)
          outside +=
              problem.space.composites.contains(now.design.theta[c], now.design.conductivity.get(c), 1e-11) ? 0 : 1;
        CHECK(outside == 0);
        CHECK(problem.space.mean(now.design.theta) == Approx(0.4).epsilon(0).margin(1e-8));
        CHECK(now.evaluation.objective <= std::exchange(previous, now.evaluation.objective));
      });
      CHECK(Evaluator(problem).evaluate(state.design).objective == Approx(previous).epsilon(1e-8).margin(1e-12));
      const bool is_certain = state.history[0].risk == 1; // A probability of 1 may be out of reach of any design.
      CHECK((previous < first || state.history[0].optimality < 1e-12 || is_certain));
    }
}
