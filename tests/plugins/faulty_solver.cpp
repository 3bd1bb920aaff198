// Claims success without solving anything.
#include <rodeo/state_solver.hpp>

namespace {

class FaultySolver final : public rodeo::StateSolver {
public:
  static void declare(rodeo::Declaration& plugin) { plugin.describe("A solver for tests."); }
  explicit FaultySolver(const rodeo::Parameters& /*parameters*/) {}

  void set_matrix(const rodeo::LinearSystem& /*system*/) override {}
  rodeo::SolveReport solve(const rodeo::SolveRequest& /*request*/) override { return {}; }
};

} // namespace

RODEO_PLUGIN(FaultySolver, "faulty_solver", "1.0")
