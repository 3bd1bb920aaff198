// Steps along the gradient, scaled so that they stay among the admissible designs, with a line search
//   "updater": {"plugin": "projected_gradient"}
#include "steps.hpp"

namespace {

class ProjectedGradient final : public rodeo::DesignUpdater {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Gradient steps within the admissible designs, in θ and the layers together, each corrected by the "
                    "last step alone. It is `quasi_newton` with the least memory.");
  }
  explicit ProjectedGradient(const rodeo::Parameters& /*parameters*/) {}

  void update(const rodeo::UpdateRequest& request) const override { rodeo::updaters::gradient_step(request); }
};

} // namespace

RODEO_PLUGIN(ProjectedGradient, "projected_gradient", "1.0")
