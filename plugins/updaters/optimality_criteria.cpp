// Steps 4 and 5 of the paper's algorithm: each cell takes the θ and the laminate that meet its optimality conditions.
// A step that would raise the objective is shortened, and where only short ones help, gradient steps take over.
//   "updater": {"plugin": "optimality_criteria"}
#include "gradient_step.hpp"

#include <algorithm>

namespace {

using rodeo::combine;

/// The design a share of the way to the local optimum. θ is blended linearly, which keeps the volume.
rodeo::Design part_way(const rodeo::UpdateRequest& request, double share) {
  const rodeo::Composites& k = request.space.composites;
  rodeo::Design trial = request.design;
  rodeo::parallel_for(trial.theta.size(), 2048, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      trial.theta[c] += share * (request.local_optimum.theta[c] - trial.theta[c]);
      const rodeo::Tensor from = trial.conductivity.get(c);
      const rodeo::Tensor to = request.local_optimum.conductivity.get(c);
      // The soft face is convex in the conductivity, and the stiff one in its inverse.
      const auto inverse = [&](const rodeo::Tensor& a) { return rodeo::inverse(a, k.dimension); };
      const rodeo::Tensor blend = rodeo::trace(request.sensitivity.m.get(c)) > 0
                                      ? inverse(combine(1 - share, inverse(from), share, inverse(to)))
                                      : combine(1 - share, from, share, to);
      trial.conductivity.set(c, k.project(trial.theta[c], blend));
    }
  });
  return trial;
}

class OptimalityCriteria final : public rodeo::DesignUpdater {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe(
        "The paper's method: every cell meets its optimality conditions at once. It works with fluxes where "
        "the energy is minimised, damps a step that would raise the objective, and falls back on projected "
        "gradient steps where damping does not help, or the objective is unlike an energy.");
  }
  explicit OptimalityCriteria(const rodeo::Parameters& /*parameters*/) {}

  void update(const rodeo::UpdateRequest& request) const override {
    if (request.memory.empty())
      request.memory = {1, 0};
    double& share = request.memory[0];
    double& gradient_length = request.memory[1];
    if (request.is_like_energy && share >= shortest_share && search(request, share, shortest_share))
      return;
    if (rodeo::updaters::search_along_gradient(request, gradient_length)) {
      share = std::max(share, shortest_share / 4) * 1.1; // so that the criteria get another try before long
      return;
    }
    share = 1;
    search(request, share, 1e-4);
  }

private:
  static constexpr double shortest_share = 0.1;

  static bool search(const rodeo::UpdateRequest& request, double& share, double shortest) {
    while (share >= shortest) {
      const double objective =
          share == 1 ? request.evaluate(request.local_optimum) : request.evaluate(part_way(request, share));
      const double achieved = (request.objective - objective) / (share * request.expected_decrease);
      if (achieved > 0.5)
        share = std::min(1.0, 1.5 * share);
      else if (achieved < 0.2)
        share *= achieved > 0 ? 0.6 : std::max(0.2, 0.5 / (1 - achieved));
      if (achieved > 0)
        return true;
    }
    return false;
  }
};

} // namespace

RODEO_PLUGIN(OptimalityCriteria, "optimality_criteria", "1.0")
