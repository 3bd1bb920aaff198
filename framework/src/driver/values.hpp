#pragma once

#include "plugins/json.hpp"

#include <rodeo/value.hpp>

namespace rodeo {

Value value_of(const json::value& value);

} // namespace rodeo
