#include "fem/linear_operator.hpp"

#include "base/context.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {

void LinearOperator::fail(const std::string& message) const {
  throw SolverFailure(message +
                      (check_.is_barely_cooled()
                           ? " The likely cause is a transfer or absorption so small beside the conductivity that the "
                             "matrix is all but singular. Check their units."
                           : ""));
}

template <class Method, class Argument> auto LinearOperator::call(Method method, const Argument& argument) const {
  try {
    return solver_.call(method, argument);
  } catch (const PluginError& error) {
    fail(error.what());
  }
}

LinearOperator::LinearOperator(const Mesh& mesh, const Assembler& assembler, const Conditions& conditions,
                               Loaded<StateSolver> solver)
    : mesh_(mesh), assembler_(assembler), fixed_(conditions.fixed), exchange_(conditions.exchange),
      matrix_(assembler.zero_matrix()), exchange_sums_(matrix_.rows()), check_(mesh, matrix_, exchange_, fixed_),
      solver_(std::move(solver)) {
  for (Id row = 0; row < matrix_.rows(); ++row) {
    if (fixed_[row] != 0)
      fixed_nodes_.push_back(row);
    for (std::size_t k = matrix_.row_starts[row]; k < matrix_.row_starts[row + 1]; ++k) {
      exchange_sums_[row] += exchange_.empty() ? 0 : exchange_[k];
      if (const Id column = matrix_.columns[k]; column != row && (fixed_[row] != 0 || fixed_[column] != 0))
        couplings_.push_back({row, k, 0});
    }
  }
  couplings_.shrink_to_fit();
}

bool LinearOperator::suits(const Conditions& conditions) const {
  return mesh_.ranks->max_of(conditions.fixed == fixed_ && conditions.exchange == exchange_ ? 0 : 1) == 0;
}

void LinearOperator::assemble(const TensorField& conductivity) {
  assembled_for_ = {};
  {
    const Phase phase("assembly");
    assembler_.assemble(conductivity, exchange_, matrix_);
    std::vector<double> row_sums = exchange_sums_;
    for (Coupling& coupling : couplings_) {
      coupling.value = std::exchange(matrix_.values[coupling.place], 0);
      row_sums[coupling.row] -= coupling.value;
    }
    check_.update(std::move(row_sums));
  }
  const Phase phase("solver_setup");
  call(&StateSolver::set_matrix, LinearSystem{matrix_, mesh_, fixed_});
}

void LinearOperator::assemble_if_new(const TensorField& conductivity) {
  if (std::ranges::equal(Span<const double>(conductivity), Span<const double>(assembled_for_)))
    return;
  assemble(conductivity);
  assembled_for_ = conductivity;
}

Preconditioner LinearOperator::preconditioner() const {
  const Preconditioner own = solver_.call(&StateSolver::preconditioner);
  if (!own)
    return {};
  return [own, this](Span<const float> loads, Span<float> solutions) { solver_.guard([&] { own(loads, solutions); }); };
}

void LinearOperator::lift(Span<const double> values, Block& loads, std::size_t column) const {
  for (const Coupling& coupling : couplings_)
    if (fixed_[coupling.row] == 0)
      loads(coupling.row, column) -= coupling.value * values[matrix_.columns[coupling.place]];
}

void LinearOperator::clear_fixed_rows(Block& block) const {
  for (const Id node : fixed_nodes_)
    std::fill_n(block.row(node), block.columns(), 0.0);
}

void LinearOperator::call_solver(const SolveRequest& request, SolverEffort& effort) {
  effort.iterations += call(&StateSolver::solve, request).iterations;
  if (request.solutions.rows() != request.loads.rows() || request.solutions.columns() != request.loads.columns())
    solver_.fail("returned solutions of the wrong size.");
  clear_fixed_rows(request.solutions);
}

Block LinearOperator::solve(const Block& loads, Block& solutions, double tolerance, SolverEffort& effort) {
  // A solver's own residual drifts from the true one, and huge rows can swamp it. Solving for what is left cures both.
  constexpr int most_corrections = 6;
  constexpr double tolerated_excess = 2;
  constexpr double tightest = 1e-10;
  const Phase phase("solve");
  effort.solves += loads.columns();
  call_solver({loads, solutions, tolerance}, effort);
  for (int corrections = 0;; ++corrections) {
    check_.balance_heat(loads, solutions, tolerance);
    Block corrected(loads.rows(), loads.columns());
    const ResidualCheck::Verdict verdict = check_.judge(loads, solutions, tolerance, corrected);
    if (!verdict.are_loads_finite)
      throw AttributedError("the loads are too large for double precision. Rescale the problem.");
    if (!verdict.are_solutions_finite)
      solver_.fail("returned NaN or infinity in a solution.");
    if (verdict.excess <= tolerated_excess)
      return corrected;
    if (corrections == most_corrections)
      fail("plugin \"" + solver_.name() + "\" missed its tolerance: the relative residual is " +
           show(verdict.relative) + ", not " + show(tolerance) +
           ". Try another solver, or a mesh with better-shaped cells.");
    const Block remainder = check_.remainder(loads, solutions, std::move(corrected));
    Block change(loads.rows(), loads.columns());
    call_solver({remainder, change, std::max(tightest, 0.25 / verdict.excess)}, effort);
    std::ranges::transform(Span<double>(solutions), Span<double>(change), solutions.data(), std::plus());
  }
}

} // namespace rodeo
