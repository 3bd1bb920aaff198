#pragma once

#include "base/wide.hpp"
#include "coarsening.hpp"

#include <deque>

namespace rodeo::solvers {

/// Eight right-hand sides at one node, in single precision.
struct alignas(32) Pack {
  simd::Floats v;
};
using Panel = std::vector<Pack>;
inline Wide widened(const Pack& pack) { return Wide::of(reinterpret_cast<const float*>(&pack)); }
inline void narrow(const Wide& value, Pack& pack) { value.store(reinterpret_cast<float*>(&pack)); }

/// A V-cycle with one Gauss-Seidel sweep down and one up: a symmetric approximate inverse of the matrix.
/// Single precision halves its memory traffic; the conjugate gradients around it keep the accuracy.
class Cycle {
public:
  /// Coarsens by `geometric` first, and algebraically below that.
  explicit Cycle(std::vector<Transfer> geometric);

  /// The cycle inverts scale() times the matrix, which keeps any units within the range of a float.
  void set_matrix(const SparseMatrix& matrix);
  double scale() const { return scale_; }

  struct Work {
    Panel load;
    Panel rough;
    Panel solution;
  };
  /// One for each level. Panels that are solved side by side need their own.
  void size_work(std::vector<Work>& work) const;
  /// From work[0].load to work[0].solution.
  void apply(std::vector<Work>& work, std::size_t level = 0) const;

private:
  struct Level {
    const SparseMatrix* matrix = nullptr;
    std::vector<float> values; // each row divided by its smoothing diagonal
    struct Row {
      std::uint32_t diagonal; // its offset in the row
      float inverse;
      float pivot;
    };
    std::vector<Row> rows;
  };
  void prepare(Level& level) const;
  static void sweep_down(const Level& level, Work& work);
  static void sweep_up(const Level& level, Work& work);

  std::size_t geometric_;
  std::vector<Transfer> transfers_;
  std::deque<SparseMatrix> coarse_;
  std::vector<Level> levels_;
  std::unique_ptr<DirectSolver> coarsest_;
  double scale_ = 1;
};

} // namespace rodeo::solvers
