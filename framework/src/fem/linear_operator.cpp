#include "fem/linear_operator.hpp"

#include "base/context.hpp"
#include "base/simd.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {
namespace {

/// For rows [begin, end): corrected = loads + residual, and the squares of residual, loads and |diagonal| solution
/// added up by column. Columns go eight at a time where the blocks are long enough to read past a row's end.
void residual_rows(const SparseMatrix& matrix, const Block& loads, const Block& solutions, std::size_t begin,
                   std::size_t end, Block& corrected, double* sums) {
  const std::size_t width = loads.columns();
  const std::size_t wide = simd::padded(width);
  std::vector<double> residual(wide);
  for (std::size_t i = begin; i < end; ++i) {
    const auto columns = [&](std::size_t j, auto sum, const auto& at) {
      double diagonal = 0;
      sum = at(loads.row(i) + j);
      for (std::size_t k = matrix.row_starts[i]; k < matrix.row_starts[i + 1]; ++k) {
        sum -= matrix.values[k] * at(solutions.row(matrix.columns[k]) + j);
        diagonal = matrix.columns[k] == i ? matrix.values[k] : diagonal;
      }
      at(&residual[j]) = sum;
      at(sums + j) += sum * sum;
      at(sums + wide + j) += at(loads.row(i) + j) * at(loads.row(i) + j);
      sum = diagonal * at(solutions.row(i) + j);
      at(sums + 2 * wide + j) += sum * sum;
    };
    if (matrix.columns[matrix.row_starts[i + 1] - 1] * width + wide <= loads.size())
      for (std::size_t j = 0; j < width; j += simd::lanes)
        columns(j, simd::Lanes(), [](auto* value) -> auto& { return simd::lanes_at(value); });
    else
      for (std::size_t j = 0; j < width; ++j)
        columns(j, 0.0, [](auto* value) -> auto& { return *value; });
    for (std::size_t j = 0; j < width; ++j)
      corrected(i, j) = loads(i, j) + residual[j];
  }
}

template <class Method, class Argument>
auto call(const Loaded<StateSolver>& solver, Method method, const Argument& argument) {
  try {
    return solver.call(method, argument);
  } catch (const PluginError& error) {
    throw SolverFailure(error.what());
  }
}

} // namespace

LinearOperator::LinearOperator(const Mesh& mesh, const Assembler& assembler, const Conditions& conditions,
                               Loaded<StateSolver> solver)
    : mesh_(mesh), assembler_(assembler), fixed_(conditions.fixed), exchange_(conditions.exchange),
      matrix_(assembler.zero_matrix()), solver_(std::move(solver)) {
  for (Id row = 0; row < matrix_.rows(); ++row) {
    if (fixed_[row] != 0)
      fixed_nodes_.push_back(row);
    for (std::size_t k = matrix_.row_starts[row]; k < matrix_.row_starts[row + 1]; ++k)
      if (const Id column = matrix_.columns[k]; column != row && (fixed_[row] != 0 || fixed_[column] != 0))
        couplings_.push_back({row, k, 0});
  }
}

bool LinearOperator::suits(const Conditions& conditions) const {
  return mesh_.ranks->max_of(conditions.fixed == fixed_ && conditions.exchange == exchange_ ? 0 : 1) == 0;
}

void LinearOperator::assemble(const TensorField& conductivity) {
  {
    const Phase phase("assembly");
    assembler_.assemble(conductivity, exchange_, matrix_);
    for (Coupling& coupling : couplings_)
      coupling.value = std::exchange(matrix_.values[coupling.place], 0);
  }
  const Phase phase("solver_setup");
  call(solver_, &StateSolver::set_matrix, LinearSystem{matrix_, mesh_, fixed_});
}

void LinearOperator::lift(Span<const double> values, Block& loads) const {
  for (const Coupling& coupling : couplings_)
    if (fixed_[coupling.row] == 0)
      loads(coupling.row, 0) -= coupling.value * values[matrix_.columns[coupling.place]];
}

void LinearOperator::clear_fixed_rows(Block& block) const {
  for (const Id node : fixed_nodes_)
    std::fill_n(block.row(node), block.columns(), 0.0);
}

Block LinearOperator::solve(const Block& loads, Block& solutions, double tolerance, SolverEffort& effort) {
  const Phase phase("solve");
  effort.solves += loads.columns();
  Block corrected(loads.rows(), loads.columns());
  // The residual that an iteration updates drifts from the true one. Starting again from its result removes that.
  constexpr int most_starts = 3;
  for (int start = 1;; ++start) {
    effort.iterations += call(solver_, &StateSolver::solve, SolveRequest{loads, solutions, tolerance}).iterations;
    if (solutions.rows() != loads.rows() || solutions.columns() != loads.columns())
      solver_.fail("returned solutions of the wrong size.");
    clear_fixed_rows(solutions);
    const double missed = check(loads, solutions, tolerance, corrected);
    if (missed == 0)
      return corrected;
    if (start == most_starts)
      throw SolverFailure("plugin \"" + solver_.name() + "\" missed its tolerance: the relative residual is " +
                          show(missed) + ", not " + show(tolerance) +
                          ". Try another solver, or a mesh with better-shaped cells.");
  }
}

double LinearOperator::check(const Block& loads, const Block& solutions, double tolerance, Block& corrected) const {
  double missed = 0;
  const std::size_t wide = simd::padded(loads.columns());
  const auto squares =
      parallel_sum(loads.rows(), 4096, 3 * wide, [&](std::size_t begin, std::size_t end, double* sums) {
        simd::run([&] { residual_rows(matrix_, loads, solutions, begin, end, corrected, sums); });
      });
  for (std::size_t j = 0; j < loads.columns(); ++j) {
    const double residual = std::sqrt(squares[j]);
    const double load = std::sqrt(squares[wide + j]);
    if (!std::isfinite(load))
      throw AttributedError("the loads are too large for double precision. Rescale the problem.");
    if (!std::isfinite(residual))
      solver_.fail("returned NaN or infinity in a solution.");
    // One rank's share of a residual says nothing; a distributed solver checks the sum itself.
    if (mesh_.ranks->count() == 1 &&
        residual > 2 * (tolerance * load + rounding_residual(std::sqrt(squares[2 * wide + j]))))
      missed = std::max(missed, residual / load);
  }
  return missed;
}

} // namespace rodeo
