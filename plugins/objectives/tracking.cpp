// J = Σ over states of ∫ θ (u − u_α)² + (1 − θ) (u − u_β)²
//   "objective": {"plugin": "tracking", "u_alpha": "0.1 * x", "u_beta": 0}
#include "narrow_features.hpp"
#include "pointwise_objective.hpp"

#include <sstream>

namespace {

class Tracking final : public rodeo::objectives::PointwiseObjective {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The distance from wanted temperatures: J = ∫ θ (u − u_alpha)² + (1 − θ) (u − u_beta)², summed "
                    "over the states.");
    plugin.field("u_alpha", "The temperature wanted in α: one for all states, or one a state.").one_or_list();
    plugin.field("u_beta", "The temperature wanted in β.").one_or_list();
    plugin.example(R"({"u_alpha": "0.1 * x", "u_beta": 0.02})");
  }
  explicit Tracking(rodeo::Parameters parameters) : parameters_(std::move(parameters)) {}

  void prepare(const rodeo::ObjectiveSetup& setup) override {
    define({squares(parameters_["u_alpha"], setup), squares(parameters_["u_beta"], setup)}, setup);
  }

private:
  static rodeo::Formula squares(const rodeo::Parameters& key, const rodeo::ObjectiveSetup& setup) {
    const std::vector<rodeo::Parameters> targets = key.items();
    if (targets.size() != 1 && targets.size() != setup.states)
      key.fail(std::to_string(targets.size()) + " targets do not suit " + std::to_string(setup.states) +
               " states. Give one, or one a state.");
    std::ostringstream sum;
    sum.precision(17);
    for (std::size_t s = 0; s < setup.states; ++s) {
      const rodeo::Parameters& target = targets[s % targets.size()];
      sum << (s == 0 ? "(u" : " + (u") << s + 1 << " - (";
      if (target.is_text())
        rodeo::objectives::warn_of_narrow_features(target.text(), target, setup.mesh);
      (target.is_text() ? sum << target.text() : sum << target.number()) << "))^2";
    }
    return {sum.str(), variables(setup.states), key.place()};
  }

  rodeo::Parameters parameters_;
};

} // namespace

RODEO_PLUGIN(Tracking, "tracking", "1.0")
