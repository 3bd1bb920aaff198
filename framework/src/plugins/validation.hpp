#pragma once

#include "plugins/declared.hpp"
#include "plugins/json.hpp"
#include "plugins/registry.hpp"

#include <set>

namespace rodeo {

/// Checks JSON against declarations. Each function returns a copy with defaults filled in and paths made absolute,
/// or throws InputError.
class Validator {
public:
  /// `source` opens messages; file paths are relative to `folder`.
  Validator(const Registry& registry, std::string source, std::filesystem::path folder)
      : registry_(registry), source_(std::move(source)), folder_(std::move(folder)) {}

  json::object block(const Declaration& keys, const json::value& value, const std::string& path,
                     const std::string& plugin = "");
  json::object plugin_block(Kind kind, const json::value& value, const std::string& path);
  /// For the formulas that may use them.
  void set_random_names(std::vector<std::string> names) { random_names_ = std::move(names); }

  /// The files named so far, by key path.
  const std::map<std::string, std::string>& files() const { return files_; }
  /// The key paths that took their default so far.
  const std::set<std::string>& defaulted() const { return defaulted_; }

private:
  [[noreturn]] void fail(const std::string& path, const std::string& problem) const;
  [[noreturn]] void mismatch(const KeyRules& rules, const json::value& value, const std::string& path) const;
  void refuse_unknown_keys(const Declaration& keys, const json::object& given, const std::string& path,
                           const std::string& plugin) const;
  void require_alternatives(const Declaration& keys, const json::object& given, const std::string& path) const;
  json::value default_of(const KeyRules& rules, const std::string& path);
  json::value list(const KeyRules& rules, const json::value& value, const std::string& path);
  json::value item(const KeyRules& rules, const json::value& value, const std::string& path);
  json::value map(const KeyRules& rules, const json::value& value, const std::string& path);
  json::value quantity(const KeyRules& rules, const json::value& value, const std::string& path);
  void check_formula(const KeyRules& rules, const std::string& text, const std::string& path) const;
  json::value number(const KeyRules& rules, const json::value& value, const std::string& path) const;
  json::value file(const std::string& name, const std::string& path);

  const Registry& registry_;
  std::string source_;
  std::filesystem::path folder_;
  std::map<std::string, std::string> files_;
  std::set<std::string> defaulted_;
  std::vector<std::string> random_names_;
};

/// What one item must be, as in "a number above 0 and at most 1".
std::string expectation(const KeyRules& rules);

} // namespace rodeo
