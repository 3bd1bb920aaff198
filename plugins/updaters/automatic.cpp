// optimality_criteria where its model of the objective holds, and quasi_newton elsewhere
//   "updater": {"plugin": "automatic"}
#include "steps.hpp"

namespace {

bool keeps_promise(const rodeo::UpdateRequest& request) {
  constexpr double enough = 0.2; // of the expected decrease
  return request.objective - request.evaluate(request.local_optimum) > enough * request.expected_decrease;
}

class Automatic final : public rodeo::DesignUpdater {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The steps of `optimality_criteria` for an objective like an energy, without kinks or tiles, as in "
                    "the paper. Otherwise it takes them only for as long as whole ones keep their promise, and then "
                    "those of `quasi_newton`.");
  }
  explicit Automatic(const rodeo::Parameters& /*parameters*/) {}

  void update(const rodeo::UpdateRequest& request) const override {
    if (request.is_like_energy && request.smoothing == 0 && request.space.tiles.empty())
      rodeo::updaters::criteria_step(request);
    else if (!request.is_like_energy || !request.arrays->empty() || !keeps_promise(request))
      rodeo::updaters::quasi_newton_step(request, rodeo::updaters::default_secants);
  }
};

} // namespace

RODEO_PLUGIN(Automatic, "automatic", "1.0")
