#pragma once

#include "base/origin.hpp"

#include <rodeo/mesh.hpp>

namespace rodeo {

/// How the user names a boundary or a region.
struct Label {
  std::string text;
  bool is_tag = false; ///< given as a number
  Origin origin;

  /// The whole outer boundary, even if a group is called "all".
  static Label outer() { return {"", true, {}}; }
};

/// The groups that a label means: several, if they share a name. Throws an InputError that lists the groups there are.
std::vector<const Boundary*> find_boundaries(const Mesh& mesh, const Label& label);
std::vector<const Region*> find_regions(const Mesh& mesh, const Label& label);

} // namespace rodeo
