#include "plugins/validation.hpp"

#include "base/files.hpp"
#include "base/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

using Type = KeyRules::Type;

std::string shown(const json::value& value) {
  if (value.is_string())
    return quoted_text(value.get_string());
  std::string text = one_line(value);
  if (text.size() <= 80)
    return text;
  return value.is_array() ? "this list" : "this block";
}

std::string range(const KeyRules& rules) {
  const std::string low =
      rules.low ? (rules.low->inclusive ? " at least " : " above ") + one_line(rules.low->value) : "";
  const std::string high =
      rules.high ? (rules.high->inclusive ? " at most " : " below ") + one_line(rules.high->value) : "";
  return (low.empty() && high.empty() ? "" : ",") + low + (low.empty() || high.empty() ? "" : " and") + high;
}

bool is_within(const KeyRules& rules, double x) {
  return (!rules.low || x > rules.low->value || (rules.low->inclusive && x == rules.low->value)) &&
         (!rules.high || x < rules.high->value || (rules.high->inclusive && x == rules.high->value));
}

} // namespace

std::string expectation(const KeyRules& rules) {
  // clang-format off
  switch (rules.type) {
  case Type::number: return "a number" + range(rules);
  case Type::integer: return "a whole number" + range(rules);
  case Type::boolean: return "true or false";
  case Type::text: return "a text";
  case Type::choice: return "one of: " + join(rules.words);
  case Type::formula: return "a number" + range(rules) + (rules.low ? "," : "") + " or a formula" + (rules.words.empty() ? "" : " in " + join(rules.words)) + (rules.may_be_random ? " and the names of random" : "");
  case Type::file: return "the path of a file";
  case Type::group: return "a block of keys";
  case Type::plugin: return "a block that names a plugin of the kind " + rules.words.at(0) + (rules.may_be_random ? ", or a number, or a formula in x, y, z and the names of random" : "");
  case Type::quantity: return "a number, a block of the keys below, or a block that names a plugin of the kind model";
  case Type::label: return "a name or a tag number";
  case Type::any: break;
  }
  // clang-format on
  return "a block of key paths and values";
}

void Validator::fail(const std::string& path, const std::string& problem) const {
  throw InputError(source_ + ": " + (path.empty() ? "" : path + ": ") + problem);
}

void Validator::mismatch(const KeyRules& rules, const json::value& value, const std::string& path) const {
  std::string remedy;
  if (value.is_string() && rules.type == Type::choice)
    remedy = suggest(to_text(value), rules.words);
  else if (value.is_string() && std::ranges::count(random_names_, to_text(value)) > 0)
    remedy =
        " This key cannot be random. To scatter both materials, use materials.factor. For a source of uncertain power, "
        "name the model under random too, with a power of 1, and give the load as their product.";
  else if (value.is_string() &&
           (rules.type == Type::number || rules.type == Type::integer || rules.type == Type::boolean))
    remedy = " Write it without quotes or units.";
  fail(path, shown(value) + " is not allowed here. Give " + expectation(rules) + "." + remedy);
}

void Validator::refuse_unknown_keys(const Declaration& keys, const json::object& given, const std::string& path,
                                    const std::string& plugin) const {
  std::vector<std::string> known;
  for (const KeyRules& rules : keys.contents().keys)
    known.push_back(rules.key);
  for (const auto& entry : given) {
    const std::string key = entry.key();
    if (std::ranges::count(known, key) == 0 && (plugin.empty() || key != "plugin"))
      fail(key_path(path, key),
           fmt::format("unknown key{}.{} (keys: {})", plugin.empty() ? "" : " for plugin \"" + plugin + "\"",
                       suggest(key, known), join(known)));
  }
}

void Validator::require_alternatives(const Declaration& keys, const json::object& given,
                                     const std::string& path) const {
  for (const auto& alternatives : keys.contents().alternatives) {
    std::vector<std::string> present;
    std::ranges::copy_if(alternatives, std::back_inserter(present),
                         [&](const auto& key) { return given.contains(key); });
    if (present.size() != 1)
      fail(path, "give exactly one of " + join(alternatives) + " (given: " + join(present) + ").");
  }
}

json::object Validator::block(const Declaration& keys, const json::value& value, const std::string& path,
                              const std::string& plugin) {
  if (!value.is_object())
    fail(path, shown(value) + " is not allowed here. Give a block of keys, in { }.");
  const json::object& given = value.get_object();
  refuse_unknown_keys(keys, given, path, plugin);
  require_alternatives(keys, given, path);
  json::object result;
  if (!plugin.empty())
    result["plugin"] = plugin;
  for (const KeyRules& rules : keys.contents().keys) {
    const std::string inner = key_path(path, rules.key);
    if (const json::value* entry = given.if_contains(rules.key)) {
      result[rules.key] = list(rules, *entry, inner);
    } else if (!rules.default_json.empty()) {
      result[rules.key] = default_of(rules, inner);
      defaulted_.insert(inner);
    } else if (rules.required) {
      fail(inner, "this key is missing. Give " +
                      std::string(rules.is_list && !rules.may_be_single ? "a list, each item " : "") +
                      expectation(rules) + ". " + rules.meaning);
    }
  }
  return result;
}

json::value Validator::default_of(const KeyRules& rules, const std::string& path) {
  try {
    return list(rules, parse_json(rules.default_json, "default"), path);
  } catch (const InputError& error) {
    throw InputError(std::string(error.what()) +
                     " That value is the key's declared default, so the fault is the plugin's.");
  }
}

json::object Validator::plugin_block(Kind kind, const json::value& value, const std::string& path) {
  const json::value* name = value.is_object() ? value.get_object().if_contains("plugin") : nullptr;
  if (name == nullptr || !name->is_string())
    fail(path, shown(value) + R"( names no plugin. Write {"plugin": "NAME"}, with one of: )" +
                   join(registry_.names(kind)) + ".");
  const PluginEntry& plugin = registry_.find(to_text(*name), kind, source_ + ": " + key_path(path, "plugin"));
  return block(registry_.declaration(plugin), value, path, plugin.name);
}

json::value Validator::list(const KeyRules& rules, const json::value& value, const std::string& path) {
  if (rules.is_map)
    return map(rules, value, path);
  if (!rules.is_list || (rules.may_be_single && !value.is_array()))
    return item(rules, value, path);
  if (!value.is_array())
    fail(path, shown(value) + " is not allowed here. Give a list in [ ], each item " + expectation(rules) + ".");
  const json::array& given = value.get_array();
  if (given.size() < rules.fewest || given.size() > rules.most)
    fail(path, fmt::format("the list has {} items. Give at {} {}.", given.size(),
                           given.size() < rules.fewest ? "least" : "most",
                           given.size() < rules.fewest ? rules.fewest : rules.most));
  json::array items;
  for (const json::value& entry : given)
    items.push_back(item(rules, entry, key_path(path, std::to_string(items.size()))));
  return items;
}

json::value Validator::map(const KeyRules& rules, const json::value& value, const std::string& path) {
  if (!value.is_object())
    fail(path,
         shown(value) + " is not allowed here. Give a block of names, in { }, each with " + expectation(rules) + ".");
  json::object items;
  for (const auto& [name, entry] : value.get_object())
    items[name] = item(rules, entry, key_path(path, name));
  return items;
}

json::value Validator::quantity(const KeyRules& rules, const json::value& value, const std::string& path) {
  if (value.is_number())
    return value;
  if (!value.is_object())
    fail(path,
         shown(value) + R"( is not allowed here. Give a number, or a block with "distribution", "table" or "plugin".)");
  return value.get_object().contains("plugin") ? plugin_block(Kind::model, value, path)
                                               : block(*rules.keys, value, path);
}

void Validator::check_formula(const KeyRules& rules, const std::string& text, const std::string& path) const {
  std::vector<std::string> variables =
      rules.type == Type::plugin ? std::vector<std::string>{"x", "y", "z"} : rules.words;
  const std::size_t own = variables.size();
  const bool may_be_random = rules.may_be_random || (rules.is_added_to_load && path.starts_with("states."));
  std::ranges::copy_if(random_names_, std::back_inserter(variables), [&](const std::string& name) {
    return std::ranges::count(rules.words, name) == 0 || rules.type == Type::plugin;
  });
  const Formula formula(text, variables, source_ + ": " + path);
  for (std::size_t v = own; v < variables.size() && !may_be_random; ++v)
    if (formula.uses(v))
      formula.fail("uses the random quantity " + variables[v] +
                   ", but this key cannot be random. Loads, boundary data, absorption, third materials and "
                   "materials.factor can.");
}

json::value Validator::item(const KeyRules& rules, const json::value& value, const std::string& path) {
  const Type type = rules.type;
  if (type == Type::group)
    return block(*rules.keys, value, path);
  if (type == Type::quantity)
    return quantity(rules, value, path);
  if (type == Type::plugin && rules.may_be_random && (value.is_number() || value.is_string())) {
    if (value.is_string() && std::ranges::count(registry_.names(Kind::model), to_text(value)) > 0 &&
        std::ranges::count(random_names_, to_text(value)) == 0)
      fail(path, shown(value) + R"( names no plugin. Write {"plugin": )" + shown(value) + "}, with its keys.");
    check_formula(rules, value.is_string() ? to_text(value) : "0", path);
    return value;
  }
  if (type == Type::plugin)
    return plugin_block(kind_named(rules.words.at(0)), value, path);
  if (value.is_number() &&
      (type == Type::number || type == Type::integer || type == Type::formula || type == Type::label))
    return number(rules, value, path);
  if (value.is_string() && type == Type::file)
    return file(to_text(value), path);
  if (value.is_string() && type == Type::formula && !rules.words.empty())
    check_formula(rules, to_text(value), path);
  const bool takes_text =
      type == Type::text || type == Type::formula || type == Type::label ||
      (type == Type::choice && value.is_string() && std::ranges::count(rules.words, to_text(value)) > 0);
  if (!(value.is_string() && takes_text) && !(value.is_bool() && type == Type::boolean) &&
      !(value.is_object() && type == Type::any))
    mismatch(rules, value, path);
  return value;
}

json::value Validator::number(const KeyRules& rules, const json::value& value, const std::string& path) const {
  const auto x = value.to_number<double>();
  if (!is_within(rules, x))
    fail(path, shown(value) + " is out of range. Give " + expectation(rules) + ".");
  if (!value.is_double() || (rules.type != Type::integer && rules.type != Type::label))
    return value;
  if (x != std::floor(x) || std::abs(x) > 0x1p53)
    mismatch(rules, value, path);
  return static_cast<std::int64_t>(x);
}

json::value Validator::file(const std::string& name, const std::string& path) {
  namespace fs = std::filesystem;
  if (attachment(name) != nullptr)
    return json::string(files_[path] = name);
  std::error_code error;
  fs::path file = folder_ / name;
  if (std::string slashed = name; !fs::exists(file, error)) {
    std::ranges::replace(slashed, '\\', '/'); // as typed on Windows
    file = folder_ / slashed;
  }
  if (name.find('\0') != std::string::npos || !fs::is_regular_file(file, error)) {
    std::vector<std::string> neighbours;
    for (const auto& entry : fs::directory_iterator(file.parent_path(), error))
      neighbours.push_back(entry.path().filename().string());
    fail(path,
         fmt::format("there is no file {}. Paths are relative to the scenario, so this means {}.{}", quoted_text(name),
                     file.lexically_normal().string(), suggest(file.filename().string(), neighbours)));
  }
  files_[path] = (fs::canonical(file.parent_path()) / file.filename()).string();
  return json::string(files_[path]);
}

} // namespace rodeo
