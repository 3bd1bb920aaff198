#pragma once

#include <boost/json/value.hpp>

#include <string>

namespace rodeo {

namespace json = boost::json;

/// Parses JSON with comments and trailing commas. Throws InputError, opening with `name`, line and column.
json::value parse_json(const std::string& text, const std::string& name);

/// Indented, with short blocks on one line. Numbers read back to the same bits.
std::string pretty(const json::value& value);
std::string one_line(const json::value& value);

inline std::string to_text(const json::value& value) { return std::string(std::string_view(value.as_string())); }

/// `outer.inner`, or `inner` alone at the top.
inline std::string key_path(const std::string& outer, std::string_view inner) {
  return (outer.empty() ? "" : outer + ".") + std::string(inner);
}

} // namespace rodeo
