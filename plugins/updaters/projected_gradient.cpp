// (θ, A) ← the projection on the admissible designs of (θ, A) − t ∇, with t from a line search
//   "updater": {"plugin": "projected_gradient"}
#include "gradient_step.hpp"

namespace {

class ProjectedGradient final : public rodeo::DesignUpdater {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Projected gradient steps in θ and the tensor together, with a line search. "
                    "On energy problems it needs more iterations than optimality criteria.");
  }
  explicit ProjectedGradient(const rodeo::Parameters& /*parameters*/) {}

  void update(const rodeo::UpdateRequest& request) const override {
    request.memory.resize(1);
    rodeo::updaters::search_along_gradient(request, request.memory[0]);
  }
};

} // namespace

RODEO_PLUGIN(ProjectedGradient, "projected_gradient", "1.0")
