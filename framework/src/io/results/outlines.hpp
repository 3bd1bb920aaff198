#pragma once

#include "analysis/parts/manufacture.hpp"

// With the millimetres in a unit of the mesh, these are in millimetres. Otherwise they keep its coordinates.

namespace rodeo {

/// The outlines of both materials.
std::string part_svg(const Part& part, std::optional<double> millimetres);
/// The closed surface of the better conductor, as binary STL.
std::string part_stl(const Part& part, std::optional<double> millimetres);

} // namespace rodeo
