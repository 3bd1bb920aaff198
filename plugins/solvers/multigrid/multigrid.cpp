// Conjugate gradients with a multigrid cycle: geometric on boxes and refined meshes, algebraic on any other.
//   "solver": {"plugin": "multigrid"}
#include "panel_solver.hpp"
#include "support/threads.hpp"

#include <algorithm>

namespace rodeo::solvers {
namespace {

class Multigrid final : public StateSolver {
public:
  static void declare(Declaration& plugin) {
    plugin.describe(
        "Multigrid-preconditioned conjugate gradients, threaded and with eight loads to a SIMD register. It is "
        "the fastest on one machine. Where it converges slowly, it falls back on algebraic coarsening, and "
        "then on a factorisation.");
    plugin.integer("patience", "The iterations to try with geometric coarsening; algebraic gets ten times as many.")
        .at_most(1e8)
        .defaults_to(100);
    plugin.example("{}");
    plugin.example(R"({"patience": 5})");
    plugin.example(R"({"patience": 0})");
  }
  explicit Multigrid(const Parameters& parameters) : patience_(parameters["patience"].integer()) {}

  void set_matrix(const LinearSystem& system) override {
    if (matrix_ == nullptr)
      if (std::vector<Transfer> transfers = geometric_transfers(system.mesh, system.fixed); !transfers.empty())
        geometric_.emplace(std::move(transfers));
    matrix_ = &system.matrix;
    algebraic_.reset();
    direct_.reset();
    if (geometric_)
      geometric_->set_matrix(*matrix_);
    else
      prepare_algebraic();
  }

  /// Every solve starts with the first method, so that its result does not depend on earlier ones.
  SolveReport solve(const SolveRequest& request) override {
    SolveReport report;
    if (geometric_ && iterate(*geometric_, request, patience_, report))
      return report;
    prepare_algebraic();
    if (iterate(*algebraic_, request, 10 * patience_, report))
      return report;
    warn("multigrid converged slowly, and a factorisation took over. The solver cholesky may be faster for this "
         "problem.");
    if (!direct_)
      direct_.emplace(*matrix_);
    request.solutions = request.loads;
    direct_->solve(request.solutions);
    return report;
  }

private:
  void prepare_algebraic() {
    if (!algebraic_)
      algebraic_.emplace(std::vector<Transfer>()).set_matrix(*matrix_);
  }

  bool iterate(const Cycle& cycle, const SolveRequest& request, std::size_t limit, SolveReport& report) {
    std::vector<PanelSolver::Result> results(simd::padded(request.loads.columns()) / simd::lanes);
    const auto solve_panel = [&](std::size_t panel, std::size_t /*end*/) {
      thread_local PanelSolver solver;
      results[panel] = solver.solve(*matrix_, cycle, request, panel * simd::lanes, limit);
    };
    // A thread works best on a panel of its own. Where that would leave some idle, they share each panel's rows.
    const std::size_t side_by_side = results.size() / thread_count() * thread_count();
    parallel_for(side_by_side, 1, solve_panel);
    for (std::size_t panel = side_by_side; panel < results.size(); ++panel)
      solve_panel(panel, panel + 1);
    report.iterations += std::ranges::max(results, {}, &PanelSolver::Result::iterations).iterations;
    return std::ranges::all_of(results, &PanelSolver::Result::converged);
  }

  std::size_t patience_;
  const SparseMatrix* matrix_ = nullptr;
  std::optional<Cycle> geometric_;
  std::optional<Cycle> algebraic_;
  std::optional<DirectSolver> direct_;
};

} // namespace
} // namespace rodeo::solvers

RODEO_PLUGIN(rodeo::solvers::Multigrid, "multigrid", "1.0")
