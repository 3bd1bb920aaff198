#include "plugins/declared.hpp"
#include "plugins/json.hpp"

#include <algorithm>

namespace rodeo {
namespace {

void bound_below(KeyRules& rules, KeyRules::Bound bound) {
  if (rules.type == KeyRules::Type::integer && bound.value < 0)
    throw Error("the key \"" + rules.key + "\" is an integer, which cannot be negative. Declare it as a number.");
  rules.low = bound;
}

} // namespace

Parameter& Parameter::defaults_to(double value) {
  return defaults_to_json(rules_of(*this).type == KeyRules::Type::boolean ? one_line(value != 0) : one_line(value));
}

Parameter& Parameter::defaults_to(const std::string& text) { return defaults_to_json(one_line(json::string(text))); }

Parameter& Parameter::defaults_to_json(const std::string& json) {
  rules_of(*this).default_json = one_line(parse_json(json, "the default of " + rules_of(*this).key));
  return optional();
}

Parameter& Parameter::optional() {
  rules_of(*this).required = false;
  return *this;
}

Parameter& Parameter::above(double bound) {
  bound_below(rules_of(*this), {bound, false});
  return *this;
}

Parameter& Parameter::at_least(double bound) {
  bound_below(rules_of(*this), {bound, true});
  return *this;
}

Parameter& Parameter::below(double bound) {
  rules_of(*this).high = {bound, false};
  return *this;
}

Parameter& Parameter::at_most(double bound) {
  rules_of(*this).high = {bound, true};
  return *this;
}

Parameter& Parameter::list(std::size_t fewest, std::size_t most) {
  rules_of(*this).is_list = true;
  rules_of(*this).fewest = fewest;
  rules_of(*this).most = most;
  return *this;
}

Parameter& Parameter::one_or_list() {
  rules_of(*this).may_be_single = true;
  return list(1);
}

Parameter& Parameter::added_to_load() {
  rules_of(*this).is_added_to_load = true;
  return *this;
}

KeyRules& add_key(Declaration& block, KeyRules::Type type, const std::string& key, const std::string& meaning) {
  std::list<KeyRules>& keys = block.contents().keys;
  if (std::ranges::count(keys, key, &KeyRules::key) > 0)
    throw Error("the key \"" + key + "\" is declared twice.");
  KeyRules& added = keys.emplace_back();
  added.key = key;
  added.meaning = meaning;
  added.type = type;
  return added;
}

Declaration::Declaration() : contents_(std::make_unique<Contents>()) {}

Declaration::Declaration(const Declaration& other) : contents_(std::make_unique<Contents>(other.contents())) {}

Declaration& Declaration::operator=(const Declaration& other) {
  if (this != &other)
    contents() = other.contents();
  return *this;
}

Declaration::~Declaration() = default;

void Declaration::describe(const std::string& text) { contents().description = text; }

void Declaration::example(const std::string& json) { contents().examples.push_back(json); }

void Declaration::example_file(const std::string& name, const std::string& text) {
  contents().example_files.emplace_back(name, text);
}

Parameter& Declaration::number(const std::string& key, const std::string& meaning) {
  return add_key(*this, KeyRules::Type::number, key, meaning);
}

Parameter& Declaration::integer(const std::string& key, const std::string& meaning) {
  return add_key(*this, KeyRules::Type::integer, key, meaning).at_least(0);
}

Parameter& Declaration::boolean(const std::string& key, const std::string& meaning) {
  return add_key(*this, KeyRules::Type::boolean, key, meaning);
}

Parameter& Declaration::text(const std::string& key, const std::string& meaning) {
  return add_key(*this, KeyRules::Type::text, key, meaning);
}

Parameter& Declaration::choice(const std::string& key, const std::string& meaning,
                               const std::vector<std::string>& values) {
  KeyRules& added = add_key(*this, KeyRules::Type::choice, key, meaning);
  added.words = values;
  return added;
}

Parameter& Declaration::formula(const std::string& key, const std::string& meaning,
                                const std::vector<std::string>& variables) {
  KeyRules& added = add_key(*this, KeyRules::Type::formula, key, meaning);
  added.words = variables;
  return added;
}

Parameter& Declaration::field(const std::string& key, const std::string& meaning) {
  return formula(key, meaning, {"x", "y", "z"});
}

Parameter& Declaration::file(const std::string& key, const std::string& meaning) {
  return add_key(*this, KeyRules::Type::file, key, meaning);
}

Parameter& Declaration::group(const std::string& key, const std::string& meaning, const Declaration& keys) {
  KeyRules& added = add_key(*this, KeyRules::Type::group, key, meaning);
  added.keys = std::make_shared<Declaration>(keys);
  return added;
}

Parameter& Declaration::risk(const std::string& key, const std::string& meaning) {
  KeyRules& added = add_key(*this, KeyRules::Type::plugin, key, meaning);
  added.words = {"risk"};
  return added;
}

void Declaration::exactly_one_of(const std::vector<std::string>& keys) {
  for (KeyRules& declared : contents().keys)
    if (std::ranges::count(keys, declared.key) > 0)
      declared.optional();
  contents().alternatives.push_back(keys);
}

} // namespace rodeo
