// Conjugate gradients with a multigrid cycle: geometric on boxes and refined meshes, algebraic on any other.
//   "solver": {"plugin": "multigrid"}
#include "base/threads.hpp"
#include "hierarchy.hpp"
#include "panel_solver.hpp"

#include <algorithm>
#include <cstring>
#include <mutex>

namespace rodeo::solvers {
namespace {

/// Work arrays, which are too large to allocate for each solve, or to keep for each matrix.
class IdleSolvers {
public:
  /// All matrices share one stock, which goes with the last of them.
  static std::shared_ptr<IdleSolvers> shared() {
    static std::mutex mutex;
    static std::weak_ptr<IdleSolvers> known;
    const std::lock_guard lock(mutex);
    std::shared_ptr<IdleSolvers> stock = known.lock();
    known = stock = stock ? stock : std::make_shared<IdleSolvers>();
    return stock;
  }

  PanelSolver take() {
    const std::lock_guard lock(mutex_);
    PanelSolver solver = idle_.empty() ? PanelSolver() : std::move(idle_.back());
    idle_.resize(idle_.size() - (idle_.empty() ? 0 : 1));
    return solver;
  }
  void put_back(PanelSolver solver) {
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(solver));
  }

private:
  std::mutex mutex_;
  std::vector<PanelSolver> idle_;
};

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
    fixed_ = system.fixed;
    best_cycle_ = nullptr;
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
    if (geometric_ && iterate(geometric_->cycle(), request, patience_, report))
      return report;
    prepare_algebraic();
    if (iterate(algebraic_->cycle(), request, 10 * patience_, report))
      return report;
    warn("multigrid converged slowly, and a factorisation took over. The solver cholesky may be faster for this "
         "problem.");
    if (!direct_)
      direct_.emplace(*matrix_);
    request.solutions = request.loads;
    direct_->solve(request.solutions);
    return report;
  }

  Preconditioner preconditioner() override {
    if (best_cycle_ == nullptr && geometric_ && is_quick(geometric_->cycle()))
      best_cycle_ = &geometric_->cycle();
    if (best_cycle_ == nullptr) {
      prepare_algebraic();
      best_cycle_ = &algebraic_->cycle();
    }
    std::vector<Cycle::Work> work;
    best_cycle_->size_work(work);
    return [cycle = best_cycle_, work = std::move(work)](Span<const float> loads, Span<float> solutions) mutable {
      std::memcpy(work[0].load.data(), loads.data(), loads.size() * sizeof(float));
      cycle->apply(work);
      std::memcpy(solutions.data(), work[0].solution.data(), solutions.size() * sizeof(float));
    };
  }

private:
  /// Whether it gains a digit on an even load in a tenth of the patience.
  bool is_quick(const Cycle& cycle) {
    Block loads(matrix_->rows(), 1);
    Block solutions = loads;
    for (std::size_t n = 0; n < loads.rows(); ++n)
      loads(n, 0) = fixed_[n] != 0 ? 0 : 1;
    SolveReport report;
    return iterate(cycle, {loads, solutions, 0.1}, patience_ / 10, report);
  }

  void prepare_algebraic() {
    if (!algebraic_)
      algebraic_.emplace(std::vector<Transfer>()).set_matrix(*matrix_);
  }

  bool iterate(const Cycle& cycle, const SolveRequest& request, std::size_t limit, SolveReport& report) {
    std::vector<PanelSolver::Result> results(simd::padded(request.loads.columns()) / simd::lanes);
    const auto solve_panel = [&](std::size_t panel, std::size_t /*end*/) {
      PanelSolver solver = solvers_->take();
      results[panel] = solver.solve(*matrix_, cycle, request, panel * simd::lanes, limit);
      solvers_->put_back(std::move(solver));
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
  std::shared_ptr<IdleSolvers> solvers_ = IdleSolvers::shared();
  const SparseMatrix* matrix_ = nullptr;
  Span<const std::uint8_t> fixed_;
  const Cycle* best_cycle_ = nullptr; // as a preconditioner, once that is known
  std::optional<Hierarchy> geometric_;
  std::optional<Hierarchy> algebraic_;
  std::optional<DirectSolver> direct_;
};

} // namespace
} // namespace rodeo::solvers

RODEO_PLUGIN(rodeo::solvers::Multigrid, "multigrid", "1.0")
