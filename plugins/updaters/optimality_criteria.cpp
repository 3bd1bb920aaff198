// Steps 4 and 5 of the paper's algorithm: each cell takes the θ and the laminate that meet its optimality conditions.
// A step that would raise the objective is shortened, and where only short ones help, gradient steps take over.
//   "updater": {"plugin": "optimality_criteria"}
#include "steps.hpp"

namespace {

class OptimalityCriteria final : public rodeo::DesignUpdater {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe(
        "The paper's method: every cell meets its optimality conditions at once. It works with fluxes where "
        "the energy is minimised, damps a step that would raise the objective, and falls back on "
        "gradient steps where damping does not help, or the objective is unlike an energy.");
  }
  explicit OptimalityCriteria(const rodeo::Parameters& /*parameters*/) {}

  void update(const rodeo::UpdateRequest& request) const override { rodeo::updaters::criteria_step(request); }
};

} // namespace

RODEO_PLUGIN(OptimalityCriteria, "optimality_criteria", "1.0")
