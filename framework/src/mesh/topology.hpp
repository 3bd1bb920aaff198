#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// The sides of a mesh's cells.
class FacetIndex {
public:
  /// Throws an InputError that opens with `name` where cells overlap.
  FacetIndex(const Mesh& mesh, const std::string& name);

  bool contains(const Id* corners) const;
  /// Those with a cell on one side only, facing outward.
  const std::vector<Id>& outer() const { return outer_; }

private:
  std::size_t dimension_;
  std::vector<std::array<Id, 4>> sides_; // ascending corners, then which side of them the cell is on
  std::vector<Id> outer_;
};

/// Sorts node numbers along a space-filling curve.
void sort_along_curve(const std::vector<Point>& points, std::vector<Id>& numbers);

/// For each node its root: the lowest node that the cells with these corners join it to.
std::vector<Id> join_nodes(const Mesh& mesh, const std::vector<Id>& corners);
/// Finds the connected pieces.
void find_pieces(Mesh& mesh);

/// Halves every edge. Measures and patches are left for complete_mesh.
Mesh refine(const Mesh& coarse);

} // namespace rodeo
