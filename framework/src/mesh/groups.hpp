#pragma once

#include <rodeo/mesh.hpp>
#include <rodeo/parameters.hpp>

namespace rodeo {

/// The group that a name or tag in the scenario means. Throws an InputError that lists the groups there are.
const Boundary& find_boundary(const Mesh& mesh, const Parameters& label);
const Region& find_region(const Mesh& mesh, const Parameters& label);

} // namespace rodeo
