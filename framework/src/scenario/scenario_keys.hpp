#pragma once

#include <rodeo/parameters.hpp>

namespace rodeo {

constexpr int scenario_version = 1;

/// The keys of a scenario, apart from those that plugins declare.
const Declaration& scenario_keys();

} // namespace rodeo
