// Gives a quadratic form of the wrong size.
#include <rodeo/objective.hpp>

namespace {

class FaultyObjective final : public rodeo::Objective {
public:
  static void declare(rodeo::Declaration& plugin) { plugin.describe("An objective for tests."); }
  explicit FaultyObjective(const rodeo::Parameters& /*parameters*/) {}

  bool is_quadratic() const override { return true; }
  rodeo::Block quadratic_form(const rodeo::Solution& solution) const override { return {solution.z_size + 1, 1}; }
  rodeo::ObjectiveDerivative derivative(const rodeo::Solution& /*solution*/,
                                        const rodeo::Weighting& /*weighting*/) const override {
    return {};
  }
};

} // namespace

RODEO_PLUGIN(FaultyObjective, "faulty_objective", "1.0")
