#pragma once

#include <rodeo/state_solver.hpp>

namespace rodeo::solvers {

SparseMatrix transposed(const SparseMatrix& matrix, std::size_t columns);

/// Overwrites `coarse` with Pᵀ A P. A pattern that it already has is kept, and must be the right one.
/// A coarse node that nothing interpolates from gets a lone diagonal entry.
void galerkin_product(const SparseMatrix& restriction, const SparseMatrix& fine, const SparseMatrix& prolongation,
                      SparseMatrix& coarse);

/// A sparse LDLᵀ factorisation, for the coarsest level and as the last resort.
class DirectSolver {
public:
  explicit DirectSolver(const SparseMatrix& matrix);
  DirectSolver(const DirectSolver&) = delete;
  DirectSolver& operator=(const DirectSolver&) = delete;
  ~DirectSolver();

  /// Replaces loads with solutions.
  void solve(Block& block) const;

private:
  struct Factor;
  std::unique_ptr<Factor> factor_;
};

} // namespace rodeo::solvers
