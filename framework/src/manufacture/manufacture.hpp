#pragma once

#include "loop/problem.hpp"

namespace rodeo {

/// A pure two-material layout, solved on a mesh that resolves it.
struct Part {
  std::unique_ptr<Problem> problem;
  Design design;
  double risk = 0;
  double alpha_fraction = 0;
};

/// Throws InputError if the scenario asks for a part that cannot be made. Call it before optimising.
void check_manufacture(const Problem& problem);

/// Gives nothing if `should_stop` ends the search.
std::optional<Part> manufacture(const Problem& problem, const Design& relaxed,
                                const std::function<bool()>& should_stop);

/// The facets around the material with this θ, facing out of it.
std::vector<Id> surface_of(const Part& part, double theta);
/// Cells that are cut across voxels, and held ones, can leave β touching itself along an edge only. This fills those
/// necks.
void close_necks(Part& part);

/// The outlines of both materials.
std::string part_svg(const Part& part);
/// The closed surface of the better conductor, as binary STL.
std::string part_stl(const Part& part);

} // namespace rodeo
