#include "io/scenario/manual.hpp"
#include "io/scenario/scenario_keys.hpp"
#include "plugins/declared.hpp"
#include "plugins/json.hpp"

namespace rodeo {
namespace {

using Type = KeyRules::Type;

json::object block_schema(const Declaration& keys);

json::object plugin_schema(const std::string& kind) {
  return {{"allOf", json::array{json::object{{"$ref", "#/definitions/" + kind}}}}};
}

/// A block, or a value of one of these types.
json::object or_else(const json::array& types, const json::object& block) {
  return types.empty() ? block
                       : json::object{{"if", json::object{{"type", "object"}}},
                                      {"then", block},
                                      {"else", json::object{{"type", types}}}};
}

json::object item_schema(const KeyRules& rules) {
  const json::object names_plugin{{"required", json::array(1, "plugin")}};
  // clang-format off
  switch (rules.type) {
  case Type::number: return {{"type", "number"}};
  case Type::integer: return {{"type", "integer"}};
  case Type::boolean: return {{"type", "boolean"}};
  case Type::text:
  case Type::file: return {{"type", "string"}};
  case Type::choice: return {{"enum", json::array(rules.words.begin(), rules.words.end())}};
  case Type::formula: return {{"type", json::array{"number", "string"}}};
  case Type::label: return {{"type", json::array{"integer", "string"}}};
  case Type::group: return block_schema(*rules.keys);
  case Type::plugin: return or_else(rules.may_be_random ? json::array{"number", "string"} : json::array(), plugin_schema(rules.words.at(0)));
  case Type::quantity: return or_else(json::array(1, "number"), {{"if", names_plugin}, {"then", plugin_schema("model")}, {"else", block_schema(*rules.keys)}});
  case Type::any: break;
  }
  // clang-format on
  return {{"type", "object"}};
}

json::object key_schema(const KeyRules& rules) {
  json::object schema = item_schema(rules);
  if (rules.low)
    schema[rules.low->inclusive ? "minimum" : "exclusiveMinimum"] = rules.low->value;
  if (rules.high)
    schema[rules.high->inclusive ? "maximum" : "exclusiveMaximum"] = rules.high->value;
  if (rules.is_map)
    schema = json::object{{"type", "object"}, {"additionalProperties", schema}};
  if (rules.is_list) {
    json::object list{{"type", "array"}, {"items", schema}, {"minItems", rules.fewest}};
    if (rules.most != SIZE_MAX)
      list["maxItems"] = rules.most;
    schema = rules.may_be_single ? json::object{{"anyOf", json::array{schema, list}}} : list;
  }
  schema["description"] = rules.meaning;
  if (!rules.default_json.empty())
    schema["default"] = parse_json(rules.default_json, rules.key);
  return schema;
}

json::object block_schema(const Declaration& keys) {
  json::object properties;
  json::array required;
  for (const KeyRules& rules : keys.contents().keys) {
    properties[rules.key] = key_schema(rules);
    if (rules.required)
      required.emplace_back(rules.key);
  }
  json::object schema{
      {"type", "object"}, {"properties", properties}, {"required", required}, {"additionalProperties", false}};
  json::array conditions;
  for (const auto& alternatives : keys.contents().alternatives) {
    json::array options;
    for (const std::string& key : alternatives)
      options.push_back(json::object{{"required", json::array(1, json::string(key))}});
    conditions.push_back(json::object{{"oneOf", options}});
  }
  if (!conditions.empty())
    schema["allOf"] = conditions;
  return schema;
}

/// if/then rather than oneOf, so that editors report the key that is wrong instead of the whole block.
json::object kind_schema(const Registry& registry, Kind kind) {
  json::array names;
  json::array cases;
  for (const PluginEntry* plugin : registry.usable()) {
    if (plugin->kind != kind)
      continue;
    const Declaration& keys = registry.declaration(*plugin);
    const json::object named{{"const", plugin->name}};
    json::object schema = block_schema(keys);
    schema["description"] = keys.contents().description;
    schema["properties"].get_object()["plugin"] = named;
    names.emplace_back(plugin->name);
    const json::object condition{{"properties", json::object{{"plugin", named}}}};
    cases.push_back(json::object{{"if", condition}, {"then", schema}});
  }
  if (names.empty())
    return {{"not", json::object()}};
  return {{"type", "object"},
          {"required", json::array(1, "plugin")},
          {"properties", json::object{{"plugin", json::object{{"enum", names}}}}},
          {"allOf", cases}};
}

} // namespace

std::string json_schema(const Registry& registry) {
  json::object schema{{"$schema", "http://json-schema.org/draft-07/schema#"}, {"title", "Rodeo scenario"}};
  for (const auto& [key, value] : block_schema(scenario_keys()))
    schema[key] = value;
  json::object& definitions = schema["definitions"].emplace_object();
  for (const Kind kind : all_kinds)
    definitions[kind_name(kind)] = kind_schema(registry, kind);
  return pretty(schema);
}

} // namespace rodeo
