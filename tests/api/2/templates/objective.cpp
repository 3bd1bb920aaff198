// J = Σ over states of ∫ u: linear in z, so its form has only a first row.
#include <rodeo/objective.hpp>

#include <algorithm>

class MyPlugin final : public rodeo::Objective {
public:
  static void declare(rodeo::Declaration& plugin) { plugin.describe("The integral of the temperature."); }
  explicit MyPlugin(const rodeo::Parameters& /*parameters*/) {}

  void prepare(const rodeo::ObjectiveSetup& setup) override {
    rodeo::Block ones(setup.mesh.nodes.size(), 1);
    std::fill_n(ones.data(), ones.size(), 1.0);
    hat_integrals_ = rodeo::multiply_by_mass(setup.mesh, ones);
  }

  bool is_quadratic() const override { return true; }

  rodeo::Block quadratic_form(const rodeo::Solution& solution) const override {
    rodeo::Block form(solution.z_size, solution.z_size);
    for (const rodeo::State& state : solution.states) {
      const rodeo::Block integrals = rodeo::inner_products(hat_integrals_, state.values);
      for (std::size_t j = 0; j < state.coefficients.size(); ++j)
        form(0, state.coefficients[j]) += integrals(0, j);
    }
    return form;
  }

  // ∂g/∂u is 1, so the adjoint load of mode j is E[π z_j] ∫ φ_i.
  rodeo::ObjectiveDerivative derivative(const rodeo::Solution& solution,
                                        const rodeo::Weighting& weighting) const override {
    rodeo::ObjectiveDerivative derivative;
    for (const rodeo::State& state : solution.states) {
      rodeo::Block means(1, state.coefficients.size());
      for (std::size_t j = 0; j < state.coefficients.size(); ++j)
        means(0, j) = weighting.moments(0, state.coefficients[j]);
      derivative.adjoint_loads.push_back(rodeo::product(hat_integrals_, means));
    }
    return derivative;
  }

private:
  rodeo::Block hat_integrals_;
};

RODEO_PLUGIN(MyPlugin, "@NAME@", "0.1")
