#include "base/text.hpp"
#include "driver/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace rodeo {

Value value_of(const json::value& value) {
  if (value.is_object()) {
    Value::Keys keys;
    for (const auto& [key, item] : value.get_object())
      keys.emplace_back(std::string(key), value_of(item));
    return keys;
  }
  if (value.is_array()) {
    Value::List items;
    std::ranges::transform(value.get_array(), std::back_inserter(items), value_of);
    return items;
  }
  if (value.is_string())
    return to_text(value);
  if (value.is_bool())
    return value.get_bool();
  return value.is_number() && std::isfinite(value.to_number<double>()) ? Value(value.to_number<double>()) : Value();
}

Value Value::parse(const std::string& json) { return value_of(parse_json(json, "the value")); }

std::string Value::json() const {
  std::vector<std::string> parts;
  if (is_object()) {
    for (const auto& [key, item] : keys())
      parts.push_back(Value(key).json() + ": " + item.json());
    return fmt::format("{{{}}}", fmt::join(parts, ", "));
  }
  if (is_list()) {
    std::ranges::transform(items(), std::back_inserter(parts), &Value::json);
    return fmt::format("[{}]", fmt::join(parts, ", "));
  }
  if (is_text())
    return one_line(json::string(text()));
  if (is_boolean())
    return one_line(boolean());
  if (is_number() && !std::isfinite(number()))
    throw InputError("a value holds " + show(number()) + ", which JSON has no number for.");
  return is_null() ? "null" : one_line(number());
}

template <class Type> const Type& Value::as(const char* name) const {
  if (const Type* held = std::get_if<Type>(&held_))
    return *held;
  throw Error(fmt::format("the value {:.80} is read as {}, but is none.", json(), name));
}

bool Value::boolean() const { return as<bool>("true or false"); }
double Value::number() const { return as<double>("a number"); }
const std::string& Value::text() const { return as<std::string>("a text"); }
const Value::List& Value::items() const { return as<List>("a list"); }
const Value::Keys& Value::keys() const { return as<Keys>("a block of keys"); }

bool Value::has(const std::string& key) const {
  return is_object() && std::ranges::count(keys(), key, &Keys::value_type::first) > 0;
}

const Value& Value::operator[](const std::string& key) const {
  std::vector<std::string> known;
  for (const auto& [name, item] : keys()) {
    if (name == key)
      return item;
    known.push_back(name);
  }
  throw Error("the value has no key " + quoted_text(key) + "." + suggest(key, known) + " (keys: " + join(known) + ")");
}

} // namespace rodeo
