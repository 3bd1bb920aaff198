#pragma once

#include <rodeo/parameters.hpp>

namespace rodeo {
struct Mesh;
}

namespace rodeo::objectives {

/// Objectives see a formula at a few points a cell. Warns if those miss much of it. `text` may use u, f, u1 and so on.
void warn_of_narrow_features(const std::string& text, const Parameters& key, const Mesh& mesh);

} // namespace rodeo::objectives
