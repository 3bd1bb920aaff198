#pragma once

#include <rodeo/block.hpp>
#include <rodeo/mesh.hpp>
#include <rodeo/plugin.hpp>

namespace rodeo {

/// Compressed rows with ascending columns. Both triangles are stored.
struct SparseMatrix {
  std::vector<std::size_t> row_starts{0};
  std::vector<Id> columns;
  std::vector<double> values;

  std::size_t rows() const { return row_starts.size() - 1; }
};

/// A symmetric positive definite system with a row a node of the mesh.
/// In a distributed run, matrix and loads are this rank's share: the true ones are their sums over the ranks.
struct LinearSystem {
  const SparseMatrix& matrix; ///< its pattern never changes
  const Mesh& mesh;
  Span<const std::uint8_t> fixed; ///< 1 where the row and column hold only a diagonal entry, and the load is 0
};

struct SolveRequest {
  const Block& loads;
  Block& solutions; ///< arrives with a first guess; leaves with the values at all of this rank's nodes
  double tolerance; ///< for each column, on ‖load − matrix solution‖ / ‖load‖
};

struct SolveReport {
  std::size_t iterations = 0; ///< of the slowest column; 0 for a direct method
};

/// A symmetric, positive definite approximation to the inverse of a matrix, times any constant. It takes eight loads at
/// once: both arrays have eight numbers a row, and the loads have norms of about 1.
using Preconditioner = std::function<void(Span<const float> loads, Span<float> solutions)>;

class StateSolver : public Plugin {
public:
  static constexpr Kind kind = Kind::solver;

  /// Called whenever the matrix has new values. What `system` refers to stays valid until the next call.
  virtual void set_matrix(const LinearSystem& system) = 0;

  /// Throws Error where it cannot meet the tolerance. Rodeo checks the residual as well, and may call again
  /// to solve for what is left of it.
  virtual SolveReport solve(const SolveRequest& request) = 0;

  /// A solver that can share a system among MPI ranks joins them here, and returns them.
  virtual std::shared_ptr<const Ranks> join_ranks() { return nullptr; }
  /// The same where the host owns MPI. MPI_Comm_f2c turns `handle` into its communicator.
  virtual std::shared_ptr<const Ranks> join_communicator(int /*handle*/) { return nullptr; }

  /// One for the present matrix, valid until the next set_matrix(). Threads each ask for their own, and use them side
  /// by side. With it, Rodeo solves eight samples of a random matrix at once; without, it gives each to solve().
  virtual Preconditioner preconditioner() { return {}; }
};

/// The residual norm that rounding alone can leave, for a solution column with this norm of |diagonal| |solution|.
inline double rounding_residual(double scaled_solution_norm) { return 1e-14 * scaled_solution_norm; }

} // namespace rodeo
