#pragma once

#include "mesh/shared_items.hpp"

#include <rodeo/state_solver.hpp>

namespace rodeo {

/// Judges solutions of a state's system, whatever the solver says of them. Every rank must make the same calls.
///
/// A row's residual is weighed by the share of conduction in its diagonal. A huge transfer then counts as a prescribed
/// temperature does, and does not swamp the other rows.
class ResidualCheck {
public:
  /// `exchange` is the part of the matrix that is no conduction, entry by entry, or is empty.
  ResidualCheck(const Mesh& mesh, const SparseMatrix& matrix, Span<const double> exchange,
                Span<const std::uint8_t> fixed);

  /// After the matrix has changed. `row_sums` are exact, where adding up a row would lose a small transfer.
  void update(std::vector<double> row_sums);

  /// Where only a weak exchange fixes a piece's temperature, rounding hides its level from a solver. If the heat that
  /// leaves such a piece is not the heat put in, this moves the level until it is.
  void balance_heat(const Block& loads, Block& solutions, double tolerance) const;

  /// Whether so little heat can leave that the matrix is all but singular.
  bool is_barely_cooled() const { return is_barely_cooled_; }

  struct Verdict {
    double relative = 0; ///< the residual over the load, in the column that is furthest from its goal
    double excess = 0;   ///< that residual over its goal
    bool are_loads_finite = true;
    bool are_solutions_finite = true;
  };
  /// Fills `corrected` with this rank's share of loads + residual.
  Verdict judge(const Block& loads, const Block& solutions, double tolerance, Block& corrected) const;

  /// This rank's share of the residual, without the rows where it is only rounding.
  Block remainder(const Block& loads, const Block& solutions, Block corrected) const;

private:
  void add_rows(const Block& loads, const Block& solutions, std::array<std::size_t, 2> rows, std::size_t first,
                Block& corrected, double* sums) const;
  void add_shared_rows(const Block& loads, const Block& solutions, const Block& corrected, Span<double> sums) const;
  std::size_t piece_of(std::size_t node) const { return mesh_.pieces.empty() ? 0 : mesh_.pieces[node]; }

  const Mesh& mesh_;
  const SparseMatrix& matrix_;
  SharedItems shared_;
  std::vector<double> holders_;                // how many ranks have each node; empty in a serial run
  std::vector<std::uint16_t> diagonal_places_; // within each row
  std::vector<double> exchange_diagonal_;      // this and the next two are of the whole matrix
  std::vector<double> diagonal_;
  std::vector<double> weights_;
  std::vector<double> row_sums_;
  std::vector<double> is_fixed_; // by piece
  bool is_barely_cooled_ = false;
};

} // namespace rodeo
