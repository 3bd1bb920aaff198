#pragma once

#include <rodeo/mesh.hpp>

#include <optional>

// These take a whole mesh. The new one has its groups and is complete, but has no tiles.

namespace rodeo {

struct SplitMesh {
  Mesh mesh;
  std::vector<Id> parents; ///< of each cell
  Refinement ends;         ///< for each node, the ends of its edge; twice the same for an old node
};

/// Puts a node on each edge of `cells` for which `place` gives its share of the way from the first end to the second.
/// All cells around such an edge are cut, so the mesh stays conforming.
SplitMesh split_edges(const Mesh& mesh, Span<const Id> cells,
                      const std::function<std::optional<double>(Id, Id)>& place);

/// Halves the edges of the marked cells until none is longer than `longest`.
Mesh refined_where(Mesh mesh, std::vector<std::uint8_t> marks, double longest);

} // namespace rodeo
