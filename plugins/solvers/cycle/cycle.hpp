#pragma once

#include "base/wide.hpp"

#include <rodeo/state_solver.hpp>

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
  /// This rank's rows of a matrix. Its columns are this rank's own, and then `ghosts` that other ranks have.
  struct Rows {
    const SparseMatrix* entries = nullptr;
    std::size_t ghosts = 0;
    std::function<void(Panel&)> fetch = {}; ///< fills in the ghosts; empty on one rank
  };
  /// The transfers are to and from the next level.
  struct Level {
    Rows matrix;
    Rows restriction;
    Rows prolongation;
  };

  /// The cycle inverts `scale` times the finest matrix, which keeps any units within the range of a float.
  /// `solve_coarsest` replaces loads with solutions. Without it, that level only gets its sweeps.
  void set_levels(std::vector<Level> levels, double scale, std::function<void(Block&)> solve_coarsest = {});
  /// After the finest matrix alone has new values.
  void follow_finest() { prepare(*levels_[0].matrix.entries, smoothers_[0]); }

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
  struct Smoother {
    const SparseMatrix* matrix = nullptr;
    std::vector<float> values; // each row divided by its smoothing diagonal
    struct Row {
      std::uint32_t diagonal; // its offset in the row
      float inverse;
      float pivot;
    };
    std::vector<Row> rows;
  };
  void prepare(const SparseMatrix& a, Smoother& smoother) const;
  static void sweep_down(const Smoother& smoother, const Rows& matrix, Work& work);
  static void sweep_up(const Smoother& smoother, Work& work);

  std::vector<Level> levels_;
  std::vector<Smoother> smoothers_;
  std::function<void(Block&)> solve_coarsest_;
  double scale_ = 1;
};

} // namespace rodeo::solvers
