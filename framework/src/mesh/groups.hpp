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

/// The group that a label means. Throws an InputError that lists the groups there are.
const Boundary& find_boundary(const Mesh& mesh, const Label& label);
const Region& find_region(const Mesh& mesh, const Label& label);

} // namespace rodeo
