#include "hierarchy.hpp"

#include <algorithm>

namespace rodeo::solvers {

Hierarchy::Hierarchy(std::vector<Transfer> geometric)
    : geometric_(geometric.size()), transfers_(std::move(geometric)), coarse_(geometric_) {}

void Hierarchy::set_matrix(const SparseMatrix& matrix) {
  while (transfers_.size() > geometric_) {
    transfers_.pop_back();
    coarse_.pop_back();
  }
  const SparseMatrix* fine = &matrix;
  for (std::size_t l = 0; l < geometric_ || fine->rows() > coarsest_size; fine = &coarse_[l++]) {
    if (l >= geometric_) {
      transfers_.push_back(algebraic_transfer(*fine));
      coarse_.emplace_back();
    }
    galerkin_product(transfers_[l], *fine, coarse_[l]);
  }
  std::vector<Cycle::Level> levels(transfers_.size() + 1);
  for (std::size_t l = 0; l < transfers_.size(); ++l)
    levels[l] = {{l == 0 ? &matrix : &coarse_[l - 1]}, {&transfers_[l].restriction}, {&transfers_[l].prolongation}};
  levels.back().matrix = {fine};
  cycle_.set_levels(std::move(levels),
                    1 / *std::max_element(matrix.values.data(), matrix.values.data() + matrix.row_starts[1]),
                    [direct = std::make_shared<DirectSolver>(*fine)](Block& block) { direct->solve(block); });
}

} // namespace rodeo::solvers
