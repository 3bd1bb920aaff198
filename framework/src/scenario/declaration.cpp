#include "scenario/json.hpp"

#include <rodeo/parameters.hpp>

#include <algorithm>

namespace rodeo {

Parameter& Parameter::defaults_to(double value) {
  rules.default_json = rules.type == Type::boolean ? one_line(value != 0) : one_line(value);
  return optional();
}

Parameter& Parameter::defaults_to(const std::string& text) {
  rules.default_json = one_line(json::string(text));
  return optional();
}

Parameter& Parameter::optional() {
  rules.required = false;
  return *this;
}

Parameter& Parameter::above(double bound) {
  rules.low = {bound, false};
  return *this;
}

Parameter& Parameter::at_least(double bound) {
  rules.low = {bound, true};
  return *this;
}

Parameter& Parameter::below(double bound) {
  rules.high = {bound, false};
  return *this;
}

Parameter& Parameter::at_most(double bound) {
  rules.high = {bound, true};
  return *this;
}

Parameter& Parameter::list(std::size_t fewest, std::size_t most) {
  rules.is_list = true;
  rules.fewest = fewest;
  rules.most = most;
  return *this;
}

Parameter& Parameter::one_or_list() {
  rules.may_be_single = true;
  return list(1);
}

Parameter& Declaration::add(Parameter::Type type, const std::string& key, const std::string& meaning) {
  if (std::ranges::any_of(parameters_, [&](const Parameter& other) { return other.rules.key == key; }))
    throw Error("the key \"" + key + "\" is declared twice.");
  Parameter& parameter = parameters_.emplace_back();
  parameter.rules.key = key;
  parameter.rules.meaning = meaning;
  parameter.rules.type = type;
  return parameter;
}

Parameter& Declaration::number(const std::string& key, const std::string& meaning) {
  return add(Parameter::Type::number, key, meaning);
}

Parameter& Declaration::integer(const std::string& key, const std::string& meaning) {
  return add(Parameter::Type::integer, key, meaning).at_least(0);
}

Parameter& Declaration::boolean(const std::string& key, const std::string& meaning) {
  return add(Parameter::Type::boolean, key, meaning);
}

Parameter& Declaration::text(const std::string& key, const std::string& meaning) {
  return add(Parameter::Type::text, key, meaning);
}

Parameter& Declaration::choice(const std::string& key, const std::string& meaning,
                               const std::vector<std::string>& values) {
  Parameter& parameter = add(Parameter::Type::choice, key, meaning);
  parameter.rules.words = values;
  return parameter;
}

Parameter& Declaration::formula(const std::string& key, const std::string& meaning,
                                const std::vector<std::string>& variables) {
  Parameter& parameter = add(Parameter::Type::formula, key, meaning);
  parameter.rules.words = variables;
  return parameter;
}

Parameter& Declaration::field(const std::string& key, const std::string& meaning) {
  return formula(key, meaning, {"x", "y", "z"});
}

Parameter& Declaration::file(const std::string& key, const std::string& meaning) {
  return add(Parameter::Type::file, key, meaning);
}

Parameter& Declaration::group(const std::string& key, const std::string& meaning, const Declaration& keys) {
  Parameter& parameter = add(Parameter::Type::group, key, meaning);
  parameter.rules.keys = std::make_shared<Declaration>(keys);
  return parameter;
}

void Declaration::exactly_one_of(const std::vector<std::string>& keys) {
  for (Parameter& parameter : parameters_)
    if (std::ranges::count(keys, parameter.rules.key) > 0)
      parameter.optional();
  alternatives_.push_back(keys);
}

} // namespace rodeo
