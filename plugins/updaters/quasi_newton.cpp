// L-BFGS in the coordinates of root_coordinates.hpp, with a backtracking line search
//   "updater": {"plugin": "quasi_newton"}
#include "steps.hpp"

namespace {

class QuasiNewton final : public rodeo::DesignUpdater {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("L-BFGS on each composite's fraction and layers. It learns the curvature from its steps, which "
                    "suits peaks, short tables and objectives unlike an energy.");
    plugin.integer("steps", "How many steps it remembers. Each takes up to 16 numbers a tile.")
        .at_least(1)
        .at_most(1000)
        .defaults_to(rodeo::updaters::default_secants);
  }
  explicit QuasiNewton(const rodeo::Parameters& parameters) : steps_(parameters["steps"].integer()) {}

  void update(const rodeo::UpdateRequest& request) const override {
    rodeo::updaters::quasi_newton_step(request, steps_);
  }

private:
  std::size_t steps_;
};

} // namespace

RODEO_PLUGIN(QuasiNewton, "quasi_newton", "1.0")
