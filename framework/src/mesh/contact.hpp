#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

enum class Slits { unexpected, meant };

/// Refuses cells that overlap, and warns of those that touch without sharing nodes. Needs the outer facets and the
/// pieces. Messages open with `name`.
void check_contact(const Mesh& mesh, const std::string& name, Slits slits);

} // namespace rodeo
