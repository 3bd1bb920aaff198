#include "analysis/gradient_check.hpp"
#include "authoring/authoring.hpp"
#include "driver/setup.hpp"
#include "io/scenario/values.hpp"
#include "plugins/parameters_node.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {
namespace {

using Changes = std::vector<std::string>;

const std::string base = R"({
  "version": 1, "mesh": {"size": [1, 1], "cells": [20, 17]}, "materials": {"alpha": 1, "beta": 5},
  "states": [{"load": {"plugin": "expansion", "mean": 1, "modes": [{"shape": "2 * x"}, {"shape": 0}]}}],
  "objective": {"plugin": "energy", "goal": "minimize"}, "risk": {"plugin": "mean_deviation", "weight": 1},
  "sampler": {"plugin": "sobol", "samples": 64}, "volume": {"alpha_fraction": 0.4},
  "initial": {"relaxed": false}, "stop": {"iterations": 4, "tolerance": 0}})";

bool same(Span<const double> a, Span<const double> b) { return std::ranges::equal(a, b); }

std::string descends(const CheckedScenario& scenario) {
  const auto problem = set_up_copy(scenario);
  Evaluator evaluator(*problem);
  Optimizer optimizer(*problem, evaluator, read_stopping_rule(scenario["stop"]));
  RunState state = optimizer.start(problem->initial_design());
  optimizer.run(state);
  const double first = state.history[0].objective;
  if (!optimizer.failure().empty())
    return optimizer.failure();
  return state.evaluation.objective < first ? "" : "the objective stays at " + show(first) + " for " + scenario.text();
}

/// With one state and with two, since an objective may be written for only one of those counts.
std::string has_right_gradient(const CheckedScenario& scenario) {
  const std::string second = R"({"load": {"plugin": "expansion", "mean": "y", "modes": [{"shape": "1 - x"}]}})";
  const std::string first = one_line(json_of(scenario["states"].items()[0]));
  const std::array<Changes, 2> variants{Changes(), Changes{"states=[" + first + ", " + second + "]"}};
  std::vector<std::string> refusals;
  for (const Changes& changes : variants)
    try {
      for (const TaylorTest& test :
           test_gradient(*set_up_copy({scenario.text(), "the test problem", ".", changes, scenario.registry()})))
        if (!test.passes())
          return (changes.empty() ? "" : "with two states:\n") + test.table();
    } catch (const InputError& refusal) {
      refusals.emplace_back(refusal.what());
    }
  return refusals.size() == variants.size() ? refusals[0] : "";
}

std::string has_true_moments(const RandomFactor& factor) {
  constexpr int points = 200000;
  double mean = 0;
  double square = 0;
  double previous = -HUGE_VAL;
  for (int i = 0; i < points; ++i) {
    const double x = factor.quantile((i + 0.5) / points);
    if (!(x >= std::exchange(previous, x)))
      return "the quantile falls, or is NaN, at p = " + show((i + 0.5) / points);
    mean += x / points;
    square += (x - factor.mean) * (x - factor.mean) / points;
  }
  const bool agrees =
      std::abs(mean - factor.mean) <= 0.01 * std::sqrt(square) && std::abs(square - factor.variance) <= 0.05 * square;
  return agrees ? ""
                : fmt::format("the quantile gives the mean {} and variance {}, not {} and {}", mean, square,
                              factor.mean, factor.variance);
}

std::string is_consistent_load(const CheckedScenario& scenario) {
  const auto made = set_up_copy(scenario);
  const DiscreteProblem& problem = *made;
  const Block& loads = problem.equations[0].loads();
  if (!same(loads, set_up_copy(scenario)->equations[0].loads()))
    return "a second call gives other loads";
  const Block from_fields = integrate_against_hats(problem.mesh, loads.columns(), problem.loads[0].fields);
  for (std::size_t j = 0; j < loads.columns(); ++j) {
    double difference = 0;
    double size = 0;
    for (std::size_t n = 0; n < loads.rows(); ++n) {
      difference += loads(n, j) - from_fields(n, j);
      size += std::abs(loads(n, j));
    }
    if (std::abs(difference) > 0.01 * size)
      return fmt::format("the total of field {} differs from that of its integrals by {}", j, difference);
  }
  for (const RandomFactor& factor : problem.joint.law.factors)
    if (std::string found = factor.is_table() ? "" : has_true_moments(factor); !found.empty())
      return found;
  return "";
}

/// Every sampler must get E[zᵀ z] = 1 + Σ variances, and E[z zᵀ] = I, for a law that it accepts.
std::string has_right_means(const CheckedScenario& scenario) {
  const auto sampler = scenario.registry().create<Sampler>(scenario["sampler"]);
  const Sampler::Method method = sampler.call(&Sampler::method);
  Law law{std::vector(2, RandomFactor::normal())};
  try {
    sampler.call(&Sampler::check, law);
  } catch (const InputError&) { // It may be meant for tables.
    for (RandomFactor& factor : law.factors) {
      factor = {"", nullptr, 0, 1, Block(2, 1), {0.8, 0.2}};
      factor.table(0, 0) = -0.5;
      factor.table(1, 0) = 2;
    }
    sampler.call(&Sampler::check, law);
  }
  Block moments;
  double tolerance = 1e-6;
  if (method == Sampler::Method::integral) {
    Block form(3, 3);
    form(0, 1) = form(1, 0) = form(1, 1) = form(2, 2) = 1;
    const RiskFunction mean = mean_loss;
    const Integration result = sampler.call(&Sampler::integrate, IntegrationRequest{law, form, mean});
    if (!(std::abs(result.risk - 2) <= tolerance))
      return "E[2 ξ1 + ξ1² + ξ2²] comes out as " + show(result.risk) + ", not 2";
    moments = result.moments;
  } else {
    const Samples samples = sampler.call(&Sampler::draw, DrawRequest{law, 0});
    if (samples.z.rows() != samples.probabilities.size() || samples.z.empty())
      return "z needs a row a probability";
    if (!same(samples.z, sampler.call(&Sampler::draw, DrawRequest{law, 0}).z))
      return "stream 0 gives other samples the second time";
    if (method == Sampler::Method::random && same(samples.z, sampler.call(&Sampler::draw, DrawRequest{law, 1}).z))
      return "streams 0 and 1 give the same samples";
    moments = weighted_moments(samples.z, samples.probabilities);
    if (method == Sampler::Method::random)
      tolerance = 10 / std::sqrt(samples.z.rows());
    else if (!law.factors[0].is_table())
      tolerance = 0.05;
  }
  for (std::size_t k = 0; k < 9; ++k)
    if (moments.size() != 9 || !(std::abs(moments.data()[k] - (k % 4 == 0 ? 1 : 0)) <= tolerance))
      return fmt::format("E[z_{} z_{}] is missing, or is further than {} from {}", k / 3, k % 3, tolerance,
                         k % 4 == 0 ? 1 : 0);
  return "";
}

} // namespace

std::vector<Check> problem_checks(Kind kind, const std::string& block, const Registry& registry) {
  std::vector<Check> checks;
  const std::string own = (kind == Kind::model ? "states.0.load" : kind_name(kind)) + "=" + block;
  const auto add = [&](const std::string& law, std::string (*test)(const CheckedScenario&), Changes changes) {
    changes.push_back(own);
    checks.push_back(
        {law, [=, &registry] { return test(CheckedScenario(base, "the test problem", ".", changes, registry)); }});
  };
  if (kind == Kind::sampler) {
    add("it is reproducible, and has the right moments", has_right_means, {});
    return checks;
  }
  for (const auto& [where, mesh] : {std::pair<std::string, std::string>(" in 2D", "mesh.cells=[20, 17]"),
                                    {" in 3D", R"(mesh={"size": [1, 1, 1], "cells": [7, 6, 5]})"}}) {
    if (kind == Kind::model)
      add("its fields, integrals and law agree" + where, is_consistent_load, {mesh});
    if (kind == Kind::objective)
      add("its derivative passes the Taylor test" + where, has_right_gradient,
          {mesh, R"(states.0.boundary=[{"on": "left", "value": "0.1 * y"}, {"on": "top", "transfer": 2}])"});
    if (kind == Kind::solver)
      add("it meets the tolerance for changing matrices, warm starts and a zero load" + where, descends,
          {mesh, "materials.beta=1000"});
    if (kind == Kind::updater)
      for (const std::string goal : {"minimize", "maximize"})
        add(fmt::format("its trials are admissible and {} the energy{}", goal, where), descends,
            {mesh, "objective.goal=" + goal, R"(hold=[{"where": "x < 0.2", "material": "beta"}])"});
  }
  return checks;
}

} // namespace rodeo
