// J = ± Σ over states of ∫ f (u − above) + ∫ flux (u − above)
//   "objective": {"plugin": "energy", "goal": "maximize"}
#include <rodeo/objective.hpp>

namespace {

class Energy final : public rodeo::Objective {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The work of the loads, ∫fu + ∫flux·u, summed over the states. "
                    "It is the temperature of the sources, weighted by their power.");
    plugin.choice("goal", "`minimize` cools the sources. `maximize` is the paper's case; J is then minus the work.",
                  {"minimize", "maximize"});
    plugin
        .number(
            "above",
            "Measures u from this temperature, such as the coolant's. Under a risk, the design otherwise depends on "
            "the zero of the scale. Without it, 0.")
        .optional();
    plugin.example(R"({"goal": "minimize"})");
    plugin.example(R"({"goal": "maximize", "above": 25})");
  }
  explicit Energy(const rodeo::Parameters& parameters)
      : sign_(parameters["goal"].text() == "minimize" ? 1 : -1),
        above_(parameters.has("above") ? std::optional(parameters["above"].number()) : std::nullopt) {}

  bool is_quadratic() const override { return true; }
  bool depends_only_on_work() const override { return true; }
  int sign_of_work() const override { return sign_; }
  std::optional<double> zero_of_work() const override { return above_; }

  rodeo::Block quadratic_form(const rodeo::Solution& solution) const override {
    rodeo::Block form(solution.z_size, solution.z_size);
    for (const rodeo::State& state : solution.states)
      for (std::size_t i = 0; i < state.coefficients.size(); ++i)
        for (std::size_t j = 0; j < state.coefficients.size(); ++j)
          form(state.coefficients[i], state.coefficients[j]) += sign_ * state.work(i, j);
    for (const rodeo::State& state : solution.states)
      for (std::size_t n = 0; above_ && n < state.loads.rows(); ++n)
        for (std::size_t i = 0; i < state.coefficients.size(); ++i)
          form(state.coefficients[i], 0) -= sign_ * *above_ * state.loads(n, i);
    return form;
  }

  rodeo::ObjectiveDerivative derivative(const rodeo::Solution& solution,
                                        const rodeo::Weighting& weighting) const override {
    rodeo::ObjectiveDerivative derivative;
    for (const rodeo::State& state : solution.states) {
      const std::size_t modes = state.coefficients.size();
      rodeo::Block& combination = derivative.load_combinations.emplace_back(modes, modes);
      for (std::size_t i = 0; i < modes; ++i)
        for (std::size_t j = 0; j < modes; ++j)
          combination(i, j) = sign_ * weighting.moments(state.coefficients[i], state.coefficients[j]);
    }
    return derivative;
  }

private:
  int sign_;
  std::optional<double> above_;
};

} // namespace

RODEO_PLUGIN(Energy, "energy", "1.0")
