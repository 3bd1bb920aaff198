#include "helpers.hpp"

#include <rodeo/objective.hpp>
#include <rodeo/problem.hpp>

using namespace rodeo;

namespace {

/// The temperature of the first node. It calls itself a peak, and its `on` is no region.
class CornerPeak final : public Objective {
public:
  static void declare(Declaration& plugin) { plugin.text("on", "A boundary."); }
  explicit CornerPeak(const Parameters& /*parameters*/) {}

  bool is_peak() const override { return true; }
  std::vector<double> losses(const Solution& solution, const Samples& /*samples*/) const override {
    return {solution.states[0].values(0, 0)};
  }
  ObjectiveDerivative derivative(const Solution& solution, const Weighting& /*weighting*/) const override {
    Block loads(solution.mesh.nodes.size(), 1);
    loads(0, 0) = 1;
    return {{loads}, {}, {}};
  }
};

} // namespace

TEST_CASE("answers: an outside peak may mean something else by on") {
  Options options;
  options.plugins = {plugin_factory<CornerPeak>("corner_peak")};
  const Scenario scenario = Scenario::from_text(R"({
    "version": 1, "mesh": {"size": [1, 1], "cells": [4, 4]}, "materials": {"alpha": 1, "beta": 2},
    "states": [{"load": 3, "absorption": 1, "boundary": []}], "objective": {"plugin": "corner_peak", "on": "left"},
    "risk": {"plugin": "expectation"}, "stop": {"iterations": 0}})");
  CHECK(run(scenario, options).risk() == Approx(3));
}
