// Claims success without solving anything.
#include <rodeo/state_solver.hpp>

#ifdef SHARES_RANKS
#include "../../plugins/solvers/trilinos/mpi_ranks.hpp"
#endif

namespace {

class FaultySolver final : public rodeo::StateSolver {
public:
  static void declare(rodeo::Declaration& plugin) { plugin.describe("A solver for tests."); }
  explicit FaultySolver(const rodeo::Parameters& /*parameters*/) {}

  void set_matrix(const rodeo::LinearSystem& /*system*/) override {}
  rodeo::SolveReport solve(const rodeo::SolveRequest& /*request*/) override { return {}; }
#ifdef SHARES_RANKS
  std::shared_ptr<const rodeo::Ranks> join_ranks() override {
    rodeo::solvers::start_mpi();
    return rodeo::solvers::ranks_of(MPI_COMM_WORLD);
  }
#endif
};

} // namespace

RODEO_PLUGIN(FaultySolver, "faulty_solver", "1.0")
