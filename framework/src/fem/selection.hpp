#pragma once

#include "mesh/groups.hpp"

#include <rodeo/formula.hpp>

namespace rodeo {

/// A part of the body: those cells of the regions at whose centre `where` is not 0. Either may be left out.
struct Selection {
  std::optional<std::vector<Label>> regions;
  std::optional<Formula> where;
  Origin origin;
  bool is_of_facets = false; ///< Then `regions` are boundaries. select_cells() does not take such a one.
  bool is_of_design = false; ///< as a hold is, which a part has on its own mesh; see Mesh::where_point
};

/// Ascending. Throws InputError if no rank has any. Every rank must call.
std::vector<Id> select_cells(const Mesh& mesh, const Selection& selection);

/// A formula in x, y, z at the centres of some cells.
std::vector<double> at_centres(const Mesh& mesh, const Formula& field, Span<const Id> cells);

} // namespace rodeo
