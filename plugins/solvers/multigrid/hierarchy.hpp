#pragma once

#include "../cycle/cycle.hpp"
#include "coarsening.hpp"

#include <deque>

namespace rodeo::solvers {

/// The coarser levels of a matrix, and the cycle through them.
class Hierarchy {
public:
  /// Coarsens by `geometric` first, and algebraically below that.
  explicit Hierarchy(std::vector<Transfer> geometric);

  void set_matrix(const SparseMatrix& matrix);
  const Cycle& cycle() const { return cycle_; }

private:
  std::size_t geometric_;
  std::vector<Transfer> transfers_;
  std::deque<SparseMatrix> coarse_;
  Cycle cycle_;
};

} // namespace rodeo::solvers
