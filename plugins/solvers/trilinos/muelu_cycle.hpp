#pragma once

#include "../cycle/cycle.hpp"

#include <Tpetra_CrsMatrix_fwd.hpp>
#include <Tpetra_Operator.hpp>

#include <deque>

namespace rodeo::solvers {

/// A multigrid cycle through the levels that MueLu makes. It takes up to eight columns in one pass, where MueLu's own
/// takes a pass for each. Every rank must make the same calls.
class MueLuCycle final : public Tpetra::Operator<double> {
public:
  using Matrix = Tpetra::CrsMatrix<double>;
  using Map = Tpetra::Map<>;
  using MultiVector = Tpetra::MultiVector<double>;

  explicit MueLuCycle(Teuchos::RCP<Matrix> matrix);

  /// After the matrix has new values. The coarser levels stay, so the cycle is weaker, but still positive definite.
  void follow_matrix();

  Teuchos::RCP<const Map> getDomainMap() const override;
  Teuchos::RCP<const Map> getRangeMap() const override { return getDomainMap(); }
  /// Only for solutions = cycle(loads).
  void apply(const MultiVector& loads, MultiVector& solutions, Teuchos::ETransp mode, double alpha,
             double beta) const override;

private:
  Cycle::Rows take_rows(const Matrix& matrix, bool is_square);

  Teuchos::RCP<Matrix> matrix_;
  std::deque<SparseMatrix> stored_; // the finest matrix first
  std::vector<Id> finest_columns_;  // where its columns in Tpetra have gone
  Cycle cycle_;
  mutable std::vector<Cycle::Work> work_;
};

} // namespace rodeo::solvers
