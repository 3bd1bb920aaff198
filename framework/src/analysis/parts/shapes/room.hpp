#pragma once

#include "analysis/parts/shapes/lattice.hpp"
#include "evaluate/discrete_problem.hpp"

namespace rodeo {

std::vector<Id> free_cells(const DesignSpace& space);
/// The lowest and the highest corner of the box around them.
std::array<Point, 2> box_around(const Mesh& mesh, Span<const Id> cells);

/// The cells that are free to design, as a lattice sees them. A wall is where they end.
struct Room {
  /// The problem's mesh must resolve a feature. `leads_heat` says that more conduction lowers the objective.
  Room(const DiscreteProblem& problem, double feature, bool leads_heat);

  enum class Kind : std::uint8_t { blocked, free, bridge }; ///< A bridge is held, and conducts.

  double feature_size;
  bool wants_conduction;
  Lattice lattice;
  Lattice coarse; ///< with two points across a feature
  std::vector<Kind> kinds;
  std::vector<std::size_t> free;                            ///< the nodes
  std::vector<std::pair<std::size_t, std::size_t>> outside; ///< each other node near a wall, with a free one beside it
  Lattice::Field inside;                                    ///< positive in the room, and 0 on its walls
  /// Where conductor reaches a heat sink. Empty if it need not, or if heat leaves everywhere.
  std::vector<std::size_t> anchors;

  /// On the lattice, and so without the sides that have one point.
  double measure_of_node() const;
};

} // namespace rodeo
