#pragma once

#include "plugins/json.hpp"

#include <rodeo/parameters.hpp>

namespace rodeo {

/// Adds the key `random` to a scenario's.
void declare_random(Declaration& keys);

/// The names under `random`, sorted. Throws an InputError that opens with `source` for one that no formula
/// could use. The scenario need not be valid.
std::vector<std::string> random_names(const json::value& scenario, const std::string& source);

/// Throws InputError unless a variable's keys go together.
void check_variable(const Parameters& block);

} // namespace rodeo
