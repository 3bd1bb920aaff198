#include "io/scenario/overrides.hpp"

#include "base/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace rodeo {
namespace {

/// People type .5 and +2 on a command line, which JSON does not allow.
json::value bare_value(const std::string& text) {
  double number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), end, number);
  if (error == std::errc() && stop == end && std::isfinite(number))
    return number;
  return json::string(text);
}

} // namespace

void set_at(json::value& document, const std::string& path, const json::value& value, const std::string& origin) {
  if (std::ranges::count(path, '.') > 64)
    throw InputError(origin + ": the path has more than 64 parts.");
  json::value* place = &document;
  for (std::size_t start = 0; start <= path.size();) {
    const std::size_t end = std::min(path.find('.', start), path.size());
    const std::string key = path.substr(start, end - start);
    const std::string outer = start == 0 ? "the scenario" : path.substr(0, start - 1);
    if (key.empty())
      throw InputError(origin + ": the path has an empty part. Write it like states.0.load.sigma.");
    if (place->is_array()) {
      json::array& items = place->get_array();
      std::size_t index = SIZE_MAX;
      if (std::from_chars(key.data(), key.data() + key.size(), index).ptr != key.data() + key.size() ||
          index > items.size())
        throw InputError(fmt::format("{}: {} is a list of {}, numbered from 0, and has no item {}.", origin, outer,
                                     items.size(), quoted_text(key)));
      place = index == items.size() ? &items.emplace_back(nullptr) : &items[index];
    } else if (!place->is_object() && !place->is_null()) {
      throw InputError(fmt::format("{}: {} is {}, which has no keys.", origin, outer, one_line(*place)));
    } else if (value.is_null() && (place->is_null() || end == path.size() || !place->get_object().contains(key))) {
      if (place->is_object())
        place->get_object().erase(key);
      return;
    } else {
      place = &(place->is_null() ? place->emplace_object() : place->get_object())[key];
    }
    start = end + 1;
  }
  *place = value;
}

void apply_override(json::value& document, const std::string& assignment) {
  const std::string origin = "--set " + quoted_text(assignment);
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos)
    throw InputError(origin + ": the = is missing. Write it like --set risk.tail=0.1.");
  const std::string text = assignment.substr(equals + 1);
  json::value value;
  try {
    value = parse_json(text, origin);
  } catch (const InputError&) {
    if (text.starts_with('{') || text.starts_with('['))
      throw;
    value = bare_value(text);
  }
  set_at(document, assignment.substr(0, equals), value, origin);
}

} // namespace rodeo
