// Conjugate gradients (Belos) with algebraic multigrid (MueLu) on a distributed matrix (Tpetra).
//   "solver": {"plugin": "trilinos"}
#include "mpi_ranks.hpp"

#include <rodeo/state_solver.hpp>

#include <BelosPseudoBlockCGSolMgr.hpp>
#include <BelosTpetraAdapter.hpp>
#include <MueLu_CreateTpetraPreconditioner.hpp>
#include <Teuchos_DefaultMpiComm.hpp>
#include <Teuchos_oblackholestream.hpp>
#include <Tpetra_CrsMatrix.hpp>

#include <cmath>
#include <map>
#include <mutex>

namespace {

using Map = Tpetra::Map<>;
using Global = Map::global_ordinal_type;
using Matrix = Tpetra::CrsMatrix<double>;
using Vector = Tpetra::Vector<double>;
using MultiVector = Tpetra::MultiVector<double>;
using Operator = Tpetra::Operator<double>;
using Teuchos::RCP;
using Teuchos::rcp;

/// Trilinos keeps global state, so runs on different threads take turns.
std::mutex trilinos_mutex;

/// MueLu estimates eigenvalues from rand(). While this lives, that gives the same numbers each time, so the same
/// matrix gives the same preconditioner. Afterwards the host's own sequence goes on.
class SeededRand {
public:
  SeededRand() = default;
  SeededRand(const SeededRand&) = delete;
  SeededRand& operator=(const SeededRand&) = delete;
  ~SeededRand() { setstate(earlier_); }

private:
  alignas(int) std::array<char, 128> state_{};
  char* earlier_ = initstate(1, state_.data(), state_.size());
};

RCP<const Teuchos::Comm<int>> communicator(const rodeo::Ranks& ranks) {
  rodeo::solvers::start_mpi(); // MueLu needs MPI even on one rank.
  if (!Kokkos::is_initialized()) {
    Kokkos::initialize();
    std::atexit([] { Kokkos::finalize(); });
  }
  return rcp(new Teuchos::MpiComm<int>(rodeo::solvers::communicator_of(ranks)));
}

/// Chebyshev is the faster, but rests on an estimate of the largest eigenvalue; where that is too low, the cycle is
/// indefinite and conjugate gradients break down. Gauss-Seidel with the l1 diagonal is definite for any matrix.
enum class Smoother { chebyshev, gauss_seidel };

Teuchos::ParameterList multigrid_settings(Smoother smoother) {
  Teuchos::ParameterList settings;
  settings.set("verbosity", "none");
  Teuchos::ParameterList gauss_seidel;
  gauss_seidel.set("relaxation: type", "Symmetric Gauss-Seidel").set("relaxation: use l1", true);
  Teuchos::ParameterList chebyshev;
  chebyshev.set("chebyshev: degree", 2).set("chebyshev: ratio eigenvalue", 7.0);
  settings.set("smoother: type", smoother == Smoother::chebyshev ? "CHEBYSHEV" : "RELAXATION");
  settings.set("smoother: params", smoother == Smoother::chebyshev ? chebyshev : gauss_seidel);
  settings.set("aggregation: drop tol", 0.02);
  settings.set("sa: use filtered matrix", false);
  // The default coarse solver, KLU2, gives wrong results on several ranks.
  settings.set("coarse: max size", 50);
  settings.set("coarse: type", "RELAXATION");
  settings.set("coarse: params", gauss_seidel.set("relaxation: sweeps", 10));
  return settings;
}

/// The sum of the ranks' matrices, with each row on one rank.
class SharedMatrix {
public:
  explicit SharedMatrix(const rodeo::LinearSystem& system) {
    const rodeo::SparseMatrix& part = system.matrix;
    for (std::size_t n = 0; n < part.rows(); ++n)
      numbers_.push_back(static_cast<Global>(system.mesh.global_node(n)));
    const auto unknown_size = Teuchos::OrdinalTraits<Tpetra::global_size_t>::invalid();
    local_ = rcp(new Map(unknown_size, Teuchos::arrayViewFromVector(numbers_), 0, communicator(*system.mesh.ranks)));
    owned_ = system.mesh.ranks->count() == 1 ? local_ : Tpetra::createOneToOne(local_);
    to_owners_ = rcp(new Tpetra::Export<>(local_, owned_));

    const RCP<Vector> lengths =
        collect([&](std::size_t n) { return static_cast<double>(part.row_starts[n + 1] - part.row_starts[n]); });
    const auto length = lengths->getData();
    const std::vector<std::size_t> room(length.begin(), length.end());
    const auto graph = rcp(new Tpetra::CrsGraph<>(owned_, Teuchos::arrayViewFromVector(room)));
    for (std::size_t n = 0; n < part.rows(); ++n)
      graph->insertGlobalIndices(numbers_[n], row(system, n).first);
    graph->fillComplete();
    matrix = rcp(new Matrix(graph));
    for (const Global number : numbers_) {
      rows_.push_back(owned_->getLocalElement(number));
      columns_.push_back(graph->getColMap()->getLocalElement(number));
    }
  }

  void fill(const rodeo::LinearSystem& system) {
    matrix->resumeFill();
    matrix->setAllToScalar(0);
    std::vector<int> local_columns;
    for (std::size_t n = 0; n < numbers_.size(); ++n) {
      const auto [columns, values] = row(system, n);
      if (rows_[n] < 0) {
        matrix->sumIntoGlobalValues(numbers_[n], columns, values);
        continue;
      }
      local_columns.clear();
      for (const rodeo::Id node : row_nodes_)
        local_columns.push_back(columns_[node]);
      matrix->sumIntoLocalValues(rows_[n], Teuchos::arrayViewFromVector(local_columns), values, false);
    }
    matrix->fillComplete();
  }

  /// value(n) for this rank's nodes, summed on the nodes' owners.
  template <class Values> RCP<Vector> collect(const Values& value) const {
    Vector local(local_);
    const auto entries = local.getDataNonConst();
    for (std::size_t n = 0; n < numbers_.size(); ++n)
      entries[n] = value(n);
    RCP<Vector> sums = rcp(new Vector(owned_));
    sums->doExport(local, *to_owners_, Tpetra::ADD);
    return sums;
  }

  bool owns(std::size_t node) const { return rows_[node] >= 0; }

  void hand_out(const Vector& owned, rodeo::Block& block, std::size_t column) const {
    Vector local(local_);
    local.doImport(owned, *to_owners_, Tpetra::INSERT);
    const auto entries = local.getData();
    for (std::size_t n = 0; n < numbers_.size(); ++n)
      block(n, column) = entries[n];
  }

  RCP<Matrix> matrix;

private:
  /// Leaves out the zeros beside a fixed node, so that MueLu sees it as one. Valid until the next call.
  std::pair<Teuchos::ArrayView<const Global>, Teuchos::ArrayView<const double>> row(const rodeo::LinearSystem& system,
                                                                                    std::size_t n) {
    row_nodes_.clear();
    row_numbers_.clear();
    row_values_.clear();
    for (std::size_t k = system.matrix.row_starts[n]; k < system.matrix.row_starts[n + 1]; ++k)
      if (const rodeo::Id node = system.matrix.columns[k];
          node == n || (system.fixed[n] == 0 && system.fixed[node] == 0)) {
        row_nodes_.push_back(node);
        row_numbers_.push_back(numbers_[node]);
        row_values_.push_back(system.matrix.values[k]);
      }
    return {Teuchos::arrayViewFromVector(row_numbers_), Teuchos::arrayViewFromVector(row_values_)};
  }

  std::vector<Global> numbers_;
  std::vector<int> rows_; // negative for a node that another rank owns
  std::vector<int> columns_;
  RCP<const Map> local_;
  RCP<const Map> owned_;
  RCP<Tpetra::Export<>> to_owners_;
  std::vector<rodeo::Id> row_nodes_;
  std::vector<Global> row_numbers_;
  std::vector<double> row_values_;
};

class Trilinos final : public rodeo::StateSolver {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Conjugate gradients with algebraic multigrid, from Trilinos (Tpetra, Belos, MueLu). "
                    "It is the solver for runs under mpirun.");
    plugin.integer("iterations", "The most iterations for one load. Missing the tolerance within them is an error.")
        .at_least(1)
        .at_most(1e9)
        .defaults_to(2000);
  }
  explicit Trilinos(const rodeo::Parameters& parameters)
      : limit_(static_cast<int>(parameters["iterations"].integer())) {}

  ~Trilinos() override {
    const std::lock_guard lock(trilinos_mutex);
    cycles_.clear();
    diagonal_.reset();
    shared_.reset();
  }

  std::shared_ptr<const rodeo::Ranks> join_ranks() override {
    rodeo::solvers::start_mpi();
    return rodeo::solvers::ranks_of(MPI_COMM_WORLD);
  }
  std::shared_ptr<const rodeo::Ranks> join_communicator(int handle) override {
    rodeo::solvers::start_mpi();
    return rodeo::solvers::ranks_of(MPI_Comm_f2c(handle));
  }

  void set_matrix(const rodeo::LinearSystem& system) override {
    const std::lock_guard lock(trilinos_mutex);
    cycles_.clear();
    if (!shared_)
      shared_ = std::make_unique<SharedMatrix>(system);
    shared_->fill(system);
    diagonal_ = rcp(new Vector(shared_->matrix->getRowMap()));
    shared_->matrix->getLocalDiagCopy(*diagonal_);
    cycle(Smoother::chebyshev);
  }

  rodeo::SolveReport solve(const rodeo::SolveRequest& request) override {
    const std::lock_guard lock(trilinos_mutex);
    for (const Smoother smoother : {Smoother::chebyshev, Smoother::gauss_seidel})
      try {
        return solve_columns(request, cycle(smoother));
      } catch (const Belos::CGIterateFailure&) { // It follows from a sum over the ranks, so all of them come here.
      }
    throw rodeo::Error("the matrix is not positive definite to working precision.");
  }

private:
  using Cycle = RCP<Operator>;

  const Cycle& cycle(Smoother smoother) {
    Cycle& built = cycles_[smoother];
    if (built.is_null()) {
      const SeededRand seeded;
      Teuchos::ParameterList settings = multigrid_settings(smoother);
      built = MueLu::CreateTpetraPreconditioner(RCP<Operator>(shared_->matrix), settings);
    }
    return built;
  }

  /// One column at a time: Chebyshev smoothing throws when Belos drops a converged column from a block.
  rodeo::SolveReport solve_columns(const rodeo::SolveRequest& request, const Cycle& preconditioner) const {
    rodeo::SolveReport report;
    for (std::size_t j = 0; j < request.loads.columns(); ++j) {
      const RCP<Vector> load = shared_->collect([&](std::size_t n) { return request.loads(n, j); });
      const RCP<Vector> solution =
          shared_->collect([&](std::size_t n) { return shared_->owns(n) ? request.solutions(n, j) : 0; });
      report.iterations =
          std::max<std::size_t>(report.iterations, solve_column(*load, *solution, request.tolerance, preconditioner));
      shared_->hand_out(*solution, request.solutions, j);
    }
    return report;
  }

  /// Corrects the solution until the true residual is small enough, whatever Belos believes.
  int solve_column(const Vector& load, Vector& solution, double tolerance, const Cycle& preconditioner) const {
    const double load_norm = load.norm2();
    if (load_norm == 0) {
      solution.putScalar(0);
      return 0;
    }
    const RCP<Vector> residual = rcp(new Vector(load.getMap()));
    const RCP<Vector> correction = rcp(new Vector(load.getMap()));
    for (int iterations = 0, round = 0;; ++round) {
      residual->elementWiseMultiply(1, *diagonal_, solution, 0);
      const double goal = tolerance * load_norm + rodeo::rounding_residual(residual->norm2());
      shared_->matrix->apply(solution, *residual);
      residual->update(1, load, -1);
      const double norm = residual->norm2();
      if (norm <= goal)
        return iterations;
      if (iterations >= limit_ || round == 4 || !std::isfinite(norm))
        throw rodeo::Error("it missed its tolerance: after " + std::to_string(iterations) +
                           " iterations the relative residual is " + rodeo::show(norm / load_norm) + ", not " +
                           rodeo::show(tolerance) + ". Raise solver.iterations, or use the solver cholesky.");
      correction->putScalar(0);
      iterations += conjugate_gradients(residual, correction, 0.9 * goal / norm, limit_ - iterations, preconditioner);
      solution.update(1, *correction, 1);
    }
  }

  int conjugate_gradients(const RCP<Vector>& load, const RCP<Vector>& solution, double tolerance, int limit,
                          const Cycle& preconditioner) const {
    const auto problem = rcp(new Belos::LinearProblem<double, MultiVector, Operator>(shared_->matrix, solution, load));
    problem->setLeftPrec(preconditioner);
    problem->setProblem();
    const auto settings = Teuchos::parameterList();
    settings->set("Convergence Tolerance", tolerance).set("Maximum Iterations", limit).set("Verbosity", 0);
    settings->set("Output Stream", RCP<std::ostream>(new Teuchos::oblackholestream));
    Belos::PseudoBlockCGSolMgr<double, MultiVector, Operator> solver(problem, settings);
    solver.solve();
    return solver.getNumIters();
  }

  int limit_;
  std::unique_ptr<SharedMatrix> shared_;
  RCP<Vector> diagonal_;
  std::map<Smoother, Cycle> cycles_;
};

} // namespace

RODEO_PLUGIN(Trilinos, "trilinos", "1.0")
