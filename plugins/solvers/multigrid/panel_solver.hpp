#pragma once

#include "../cycle/cycle.hpp"

namespace rodeo::solvers {

/// Preconditioned conjugate gradients for eight columns at once, one in each SIMD lane.
class PanelSolver {
public:
  struct Result {
    std::size_t iterations = 0;
    bool converged = false;
  };
  /// Improves the columns of request.solutions from `first` on.
  Result solve(const SparseMatrix& matrix, const Cycle& cycle, const SolveRequest& request, std::size_t first,
               std::size_t limit);

private:
  struct alignas(64) Row {
    Wide v;
  };

  LaneNumbers start(const SparseMatrix& matrix, const SolveRequest& request, std::size_t first, LaneNumbers& goals);

  std::vector<Cycle::Work> work_;
  std::vector<Row> solution_;
  std::vector<Row> residual_;
  std::vector<Row> image_;
  Panel direction_; // Single precision will do, as long as its image is exact.
};

} // namespace rodeo::solvers
