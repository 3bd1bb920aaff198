#pragma once

#include "analysis/parts/manufacture.hpp"

namespace rodeo {

/// The outlines of both materials.
std::string part_svg(const Part& part);
/// The closed surface of the better conductor, as binary STL.
std::string part_stl(const Part& part);

} // namespace rodeo
