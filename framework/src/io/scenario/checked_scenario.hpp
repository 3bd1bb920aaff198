#pragma once

#include "plugins/registry.hpp"

#include <rodeo/scenario.hpp>

#include <set>

namespace rodeo {

/// A scenario whose keys have passed validation.
class CheckedScenario {
public:
  /// `source` opens messages, paths are relative to `folder`, and each override is `dotted.path=value`.
  /// Throws InputError.
  CheckedScenario(const std::string& text, const std::string& source, const std::filesystem::path& folder,
                  const std::vector<std::string>& overrides, const Registry& registry);
  CheckedScenario(const Scenario& given, const Registry& registry)
      : CheckedScenario(given.json(), given.name(), given.folder(), {}, registry) {}

  const Parameters& root() const { return root_; }
  Parameters operator[](const std::string& key) const { return root_[key]; }
  bool has(const std::string& key) const { return root_.has(key); }
  const Registry& registry() const { return *registry_; }
  /// The files that it names, by key path.
  const std::map<std::string, std::string>& files() const { return files_; }
  std::vector<std::string> paths() const;
  const std::filesystem::path& folder() const { return folder_; }
  /// The key paths that the user left to their defaults.
  const std::set<std::string>& defaulted() const { return defaulted_; }

  /// Fills in a top-level key whose default depends on the problem, unless the user gave it.
  void set_default(const std::string& key, const std::string& json_text);
  /// With every default filled in.
  std::string text() const;

private:
  const Registry* registry_;
  std::filesystem::path folder_;
  std::map<std::string, std::string> files_;
  std::set<std::string> defaulted_;
  Parameters root_;
};

} // namespace rodeo
