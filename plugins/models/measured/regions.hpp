#pragma once

#include "floorplan.hpp"

// The places that a table's columns can stand for, and the doubts that they raise.

namespace rodeo::models {

/// The largest coordinates of some cells, then those of their mirror image. Every rank must call.
using Reach = std::array<double, 6>;
Reach reach_of(const Mesh& mesh, const std::vector<Id>& cells);

/// The regions of the mesh that have one name, or one of them by its tag.
struct NamedCells {
  std::vector<std::string> labels; ///< the name if there is one, and the tag if there is only one
  std::vector<Id> cells;
  bool is_part = false; ///< of one with the same name, or made up by the mesher
};
std::vector<NamedCells> named_cells(const Mesh& mesh);

/// The first labels of the regions that get no power. Every rank must call.
struct Unpowered {
  std::vector<std::string> carriers; ///< as wide as all the powered ones together, as a plate or a layer is
  std::vector<std::string> others;
};
Unpowered unpowered_regions(const Mesh& mesh, const std::vector<NamedCells>& regions,
                            const std::vector<std::size_t>& powered);

/// Warns of a floorplan that is so small that its unit is probably not the mesh's. `name` opens the message.
void check_scale(const Reach& cells, const std::vector<Rectangle>& floorplan, const std::string& name);

} // namespace rodeo::models
