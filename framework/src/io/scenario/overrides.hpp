#pragma once

#include "plugins/json.hpp"

namespace rodeo {

/// Sets the value at a dotted path such as `states.0.load.sigma`, making blocks on the way. Null removes the key.
/// `origin` opens the message of an InputError.
void set_at(json::value& document, const std::string& path, const json::value& value, const std::string& origin);

/// Applies `path=value`, where the value is JSON or else bare text.
void apply_override(json::value& document, const std::string& assignment);

} // namespace rodeo
