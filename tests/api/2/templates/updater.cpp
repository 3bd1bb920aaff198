// Moves towards the local optimum, halving the step until the objective falls.
#include <rodeo/design_updater.hpp>

class MyPlugin final : public rodeo::DesignUpdater {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Damped optimality criteria.");
    plugin.number("step", "The share of the way to try first.").above(0).at_most(1).defaults_to(0.5);
  }
  explicit MyPlugin(const rodeo::Parameters& parameters) : step_(parameters["step"].number()) {}

  // A trial must lie in K(θ) and on the volume. Blending θ keeps the volume, and project() does the rest.
  void update(const rodeo::UpdateRequest& request) const override {
    const rodeo::Design& from = request.design;
    const rodeo::Design& to = request.local_optimum;
    rodeo::Design trial = from;
    double step = step_;
    for (int halvings = 0; halvings < 12; ++halvings, step /= 2) {
      for (std::size_t c = 0; c < trial.theta.size(); ++c) {
        trial.theta[c] = from.theta[c] + step * (to.theta[c] - from.theta[c]);
        const rodeo::Tensor blend = rodeo::combine(1 - step, from.conductivity.get(c), step, to.conductivity.get(c));
        trial.conductivity.set(c, request.space.composites.project(trial.theta[c], blend));
      }
      if (request.evaluate(trial) < request.objective)
        return;
    }
  }

private:
  double step_;
};

RODEO_PLUGIN(MyPlugin, "@NAME@", "0.1")
