#pragma once

#include <rodeo/parameters.hpp>

namespace rodeo {

constexpr int scenario_version = 1;
constexpr std::size_t largest_scenario = std::size_t{16} << 20;

/// The keys of a scenario, apart from those that plugins declare.
const Declaration& scenario_keys();
/// Those of them that make a study.
Declaration study_keys();

} // namespace rodeo
