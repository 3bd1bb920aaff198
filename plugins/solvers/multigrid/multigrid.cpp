// Conjugate gradients with a multigrid cycle: geometric on boxes and refined meshes, algebraic on any other.
//   "solver": {"plugin": "multigrid"}
#include "panel_solver.hpp"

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
    // Threads share the rows of each panel. A panel reads past its columns, so two cannot be solved side by side.
    for (std::size_t panel = 0; panel < results.size(); ++panel)
      results[panel] = panel_solver_.solve(*matrix_, cycle, request, panel * simd::lanes, limit);
    report.iterations += std::ranges::max(results, {}, &PanelSolver::Result::iterations).iterations;
    return std::ranges::all_of(results, &PanelSolver::Result::converged);
  }

  std::size_t patience_;
  const SparseMatrix* matrix_ = nullptr;
  std::optional<Cycle> geometric_;
  std::optional<Cycle> algebraic_;
  std::optional<DirectSolver> direct_;
  PanelSolver panel_solver_;
};

} // namespace
} // namespace rodeo::solvers

RODEO_PLUGIN(rodeo::solvers::Multigrid, "multigrid", "1.0")
