// Conjugate gradients (Belos) with algebraic multigrid (MueLu) on a distributed matrix (Tpetra).
//   "solver": {"plugin": "trilinos"}
#include "mpi_ranks.hpp"
#include "muelu_cycle.hpp"

#include <rodeo/state_solver.hpp>

#include <BelosPseudoBlockCGSolMgr.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Teuchos_DefaultMpiComm.hpp>
#include <Teuchos_oblackholestream.hpp>
#include <Tpetra_CrsMatrix.hpp>

#include <cmath>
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

RCP<const Teuchos::Comm<int>> communicator(const rodeo::Ranks& ranks) {
  rodeo::solvers::start_mpi(); // MueLu needs MPI even on one rank.
  if (!Kokkos::is_initialized()) {
    Kokkos::initialize();
    std::atexit([] { Kokkos::finalize(); });
  }
  return rcp(new Teuchos::MpiComm<int>(rodeo::solvers::communicator_of(ranks)));
}

/// Tpetra multiplies several columns more slowly than one after another.
class ColumnByColumn final : public Operator {
public:
  explicit ColumnByColumn(RCP<const Matrix> matrix) : matrix_(std::move(matrix)) {}
  RCP<const Map> getDomainMap() const override { return matrix_->getDomainMap(); }
  RCP<const Map> getRangeMap() const override { return matrix_->getRangeMap(); }
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode, double alpha, double beta) const override {
    for (std::size_t j = 0; j < x.getNumVectors(); ++j)
      matrix_->apply(*x.getVector(j), *y.getVectorNonConst(j), mode, alpha, beta);
  }

private:
  RCP<const Matrix> matrix_;
};

/// Tells when a cycle that was made for an earlier matrix has cost as much as making a new one would.
class Wear {
public:
  /// The most iterations that it should get for a reduction by this factor.
  int allowance(double reduction) const {
    return static_cast<int>(iterations_a_set_up - extra_ + expected(reduction)) + 1;
  }
  bool is_worn() const { return extra_ >= iterations_a_set_up; }
  void add_fresh(int iterations, double reduction) { pace_ = iterations / digits(reduction); }
  void add_stale(int iterations, double reduction) { extra_ += std::max(0.0, iterations - expected(reduction)); }

private:
  static constexpr double iterations_a_set_up = 15;
  static double digits(double reduction) { return std::max(1.0, -std::log10(reduction)); }
  double expected(double reduction) const { return pace_ * digits(reduction); }

  double pace_ = 0; // iterations a digit
  double extra_ = 0;
};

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
    cycle_.reset();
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
    if (!shared_)
      shared_ = std::make_unique<SharedMatrix>(system);
    shared_->fill(system);
    diagonal_ = rcp(new Vector(shared_->matrix->getRowMap()));
    shared_->matrix->getLocalDiagCopy(*diagonal_);
    // A serial solver may get samples in any order, and its results must not depend on that.
    is_stale_ = !cycle_.is_null() && system.mesh.ranks->count() > 1;
    is_stale_ ? cycle_->follow_matrix() : make_cycle();
  }

  rodeo::SolveReport solve(const rodeo::SolveRequest& request) override {
    const std::lock_guard lock(trilinos_mutex);
    rodeo::SolveReport report;
    for (std::size_t first = 0; first < request.loads.columns(); first += rodeo::simd::lanes) {
      std::vector<Column> columns;
      for (std::size_t j = first; j < std::min(first + rodeo::simd::lanes, request.loads.columns()); ++j) {
        const RCP<Vector> load = shared_->collect([&](std::size_t n) { return request.loads(n, j); });
        const double norm = load->norm2();
        const auto guess = [&](std::size_t n) { return norm > 0 && shared_->owns(n) ? request.solutions(n, j) : 0; };
        columns.push_back({load, shared_->collect(guess), norm});
      }
      report.iterations = std::max<std::size_t>(report.iterations, solve_columns(columns, request.tolerance));
      for (std::size_t j = 0; j < columns.size(); ++j)
        shared_->hand_out(*columns[j].solution, request.solutions, first + j);
    }
    return report;
  }

private:
  struct Column {
    RCP<Vector> load;
    RCP<Vector> solution;
    double load_norm = 0;
    double residual_norm = 0;
  };

  void make_cycle() {
    cycle_.reset(); // Its memory is needed.
    cycle_ = rcp(new rodeo::solvers::MueLuCycle(shared_->matrix));
    is_stale_ = false;
    wear_ = {};
  }

  /// The factor by which the residual must still fall. Below 1, `residual` gets it, scaled to a norm of 1.
  double shortfall(Column& column, double tolerance, Vector& residual) const {
    residual.elementWiseMultiply(1, *diagonal_, *column.solution, 0);
    const double goal = tolerance * column.load_norm + rodeo::rounding_residual(residual.norm2());
    shared_->matrix->apply(*column.solution, residual);
    residual.update(1, *column.load, -1);
    column.residual_norm = residual.norm2();
    if (column.residual_norm <= goal)
      return 1;
    residual.scale(1 / column.residual_norm);
    return std::isfinite(column.residual_norm) ? goal / column.residual_norm : 0;
  }

  /// Corrects the solutions until their true residuals are small enough, whatever Belos believes.
  int solve_columns(std::vector<Column>& columns, double tolerance) {
    constexpr int most_rounds = 5;
    MultiVector residuals(shared_->matrix->getRowMap(), columns.size());
    for (int iterations = 0, round = 0;; ++round) {
      std::vector<Column*> open;
      std::pair<double, double> worst{1, 0}; // its shortfall, and its relative residual
      for (Column& column : columns)
        if (const double factor = shortfall(column, tolerance, *residuals.getVectorNonConst(open.size())); factor < 1) {
          open.push_back(&column);
          worst = std::min(worst, {factor, column.residual_norm / column.load_norm});
        }
      if (open.empty())
        return iterations;
      if (iterations >= limit_ || round == most_rounds || worst.first == 0)
        throw rodeo::Error("it missed its tolerance: after " + std::to_string(iterations) +
                           " iterations the relative residual is " + rodeo::show(worst.second) + ", not " +
                           rodeo::show(tolerance) + ". Raise solver.iterations, or use the solver cholesky.");
      const auto corrections = rcp(new MultiVector(residuals.getMap(), open.size()));
      const Teuchos::Range1D taken(0, static_cast<std::ptrdiff_t>(open.size()) - 1);
      iterations += correct(residuals.subView(taken), corrections, 0.9 * worst.first, limit_ - iterations);
      for (std::size_t j = 0; j < open.size(); ++j)
        open[j]->solution->update(open[j]->residual_norm, *corrections->getVector(j), 1);
    }
  }

  int correct(const RCP<const MultiVector>& residuals, const RCP<MultiVector>& corrections, double reduction,
              int limit) {
    if (is_stale_ && wear_.is_worn())
      make_cycle();
    const auto problem = rcp(new Belos::LinearProblem<double, MultiVector, Operator>(
        rcp(new ColumnByColumn(shared_->matrix)), corrections, residuals));
    problem->setLeftPrec(cycle_);
    problem->setProblem();
    const auto settings = Teuchos::parameterList();
    settings->set("Convergence Tolerance", reduction).set("Verbosity", 0);
    settings->set("Maximum Iterations", is_stale_ ? std::min(limit, wear_.allowance(reduction)) : limit);
    settings->set("Output Stream", RCP<std::ostream>(new Teuchos::oblackholestream));
    Belos::PseudoBlockCGSolMgr<double, MultiVector, Operator> solver(problem, settings);
    try {
      solver.solve();
    } catch (const Belos::CGIterateFailure&) { // It follows from a sum over the ranks, so all of them come here.
      throw rodeo::Error("the matrix is not positive definite to working precision.");
    }
    is_stale_ ? wear_.add_stale(solver.getNumIters(), reduction) : wear_.add_fresh(solver.getNumIters(), reduction);
    return solver.getNumIters();
  }

  int limit_;
  std::unique_ptr<SharedMatrix> shared_;
  RCP<Vector> diagonal_;
  RCP<rodeo::solvers::MueLuCycle> cycle_;
  bool is_stale_ = false;
  Wear wear_;
};

} // namespace

RODEO_PLUGIN(Trilinos, "trilinos", "1.0")
