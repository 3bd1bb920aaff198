#pragma once

#include <rodeo/state_solver.hpp>

namespace rodeo::solvers {

SparseMatrix transposed(const SparseMatrix& matrix, std::size_t columns);

/// Interpolation from a coarser level, and its transpose.
struct Transfer {
  Transfer(SparseMatrix interpolation, std::size_t coarse_nodes, Refinement means_of = {})
      : prolongation(std::move(interpolation)), restriction(transposed(prolongation, coarse_nodes)),
        parents(std::move(means_of)) {}
  SparseMatrix prolongation;
  SparseMatrix restriction;
  /// Where each fine node takes the mean of two coarse ones, the same again. One past the last node stands for zero.
  Refinement parents;
};

/// Overwrites `coarse` with Pᵀ A P. A pattern that it already has is kept, and must be the right one.
/// A coarse node that nothing interpolates from gets a lone diagonal entry.
void galerkin_product(const Transfer& transfer, const SparseMatrix& fine, SparseMatrix& coarse);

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
