#include "io/scenario/checked_scenario.hpp"
#include "io/scenario/overrides.hpp"
#include "io/scenario/scenario_keys.hpp"
#include "plugins/validation.hpp"
#include "study/study.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace rodeo::cli {
namespace {

constexpr std::size_t most_cases = 10000;

/// A block that names a plugin reads as "cvar tail 0.1".
std::string brief(const json::value& value) {
  if (!value.is_object())
    return value.is_string() ? to_text(value) : one_line(value);
  std::string text;
  for (const auto& [key, item] : value.get_object())
    text += (text.empty() ? "" : " ") + (key == "plugin" ? "" : std::string(key) + " ") + brief(item);
  return text;
}

std::string folder_name(std::size_t number, const std::string& label) {
  std::string name = fmt::format("{:02}_", number);
  for (const char c : label)
    if (const bool is_plain = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '.' || c == '-';
        name.size() < 80 && (is_plain || name.back() != '_'))
      name += is_plain ? c : '_';
  return name.substr(0, name.find_last_not_of("_.") + 1);
}

struct Variant {
  std::string label;
  json::object changes;
};

std::vector<Variant> combinations(const json::object& sweep, const std::string& source) {
  std::vector<Variant> variants(sweep.empty() ? 0 : 1);
  for (const auto& [key, values] : sweep) {
    const std::string path = key;
    if (!values.is_array() || values.get_array().empty())
      throw InputError(fmt::format("{}: sweep.{}: give a list of values in [ ], with at least one.", source, path));
    if (variants.size() * values.get_array().size() > most_cases)
      throw InputError(fmt::format("{}: sweep: it makes more than the limit of {} cases.", source, most_cases));
    std::vector<Variant> longer;
    for (const Variant& variant : variants)
      for (const json::value& value : values.get_array()) {
        Variant& next = longer.emplace_back(variant);
        next.changes[path] = value;
        next.label += (next.label.empty() ? "" : ", ") +
                      (value.is_object() ? "" : path.substr(path.rfind('.') + 1) + " ") + brief(value);
      }
    variants = std::move(longer);
  }
  return variants;
}

} // namespace

std::optional<Study> read_study(const Scenario& scenario, const Options& options, const LastChanges& last_changes) {
  const std::string& source = scenario.name();
  const std::string& folder = scenario.folder();
  json::value base = parse_json(scenario.json(), source);
  if (!base.is_object() || !(base.get_object().contains("sweep") || base.get_object().contains("cases")))
    return std::nullopt;

  const Registry registry(options);
  Study study;
  study.file = source;
  study.text = pretty(base);
  json::object own;
  for (const char* key : {"sweep", "cases"})
    if (base.get_object().contains(key)) {
      own[key] = base.at(key);
      set_at(base, key, nullptr, source);
    }
  own = Validator(registry, source, folder).block(study_keys(), own, "");
  std::vector<Variant> variants;
  if (own.contains("sweep") && !own["sweep"].get_object().empty()) {
    variants = combinations(own["sweep"].get_object(), source);
    study.row_length = std::prev(own["sweep"].get_object().end())->value().get_array().size();
  }
  for (const json::value& named : own.contains("cases") ? own["cases"].get_array() : json::array())
    variants.push_back({to_text(named.at("name")), named.at("set").get_object()});
  if (variants.empty())
    throw InputError(source + ": the study has no cases. Fill sweep or cases, or remove them.");

  for (const Variant& variant : variants)
    for (const auto& change : variant.changes)
      if (std::ranges::count(study.paths, std::string(change.key())) == 0)
        study.paths.emplace_back(change.key());
  for (const Variant& variant : variants) {
    const std::string origin = fmt::format("{}, case {} ({})", source, study.cases.size() + 1, variant.label);
    json::value document = base;
    for (const auto& [path, value] : variant.changes)
      set_at(document, path, value, origin + ": " + std::string(path));
    std::vector<std::string> values;
    values.reserve(study.paths.size());
    for (const std::string& path : study.paths)
      values.push_back(variant.changes.contains(path) ? brief(variant.changes.at(path)) : "");
    const CheckedScenario checked(one_line(document), origin, folder, last_changes(one_line(document)), registry);
    study.cases.push_back({folder_name(study.cases.size() + 1, variant.label), variant.label, values,
                           Scenario::from_text(checked.text(), folder, origin)});
  }
  if (std::ranges::any_of(study.paths, [](const std::string& path) {
        return path.starts_with("risk") || path.starts_with("objective");
      }))
    try {
      const CheckedScenario unswept(one_line(base), source, folder, last_changes(one_line(base)), registry);
      study.judge = {
          "", "the scenario without its sweep and cases", {}, Scenario::from_text(unswept.text(), folder, source)};
    } catch (const InputError&) { // It may leave keys for the cases to fill in.
      study.judge = study.cases[0];
      study.judge->label = "case 1";
    }
  if (const json::value* description = base.get_object().if_contains("description");
      description != nullptr && description->is_string())
    study.description = to_text(*description);
  return study;
}

} // namespace rodeo::cli
