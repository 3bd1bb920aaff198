#pragma once

#include <rodeo/value.hpp>

#include <map>
#include <memory>

namespace rodeo {

/// What to compute. These functions throw InputError for bad JSON; the keys are checked when a Problem is made.
class Scenario {
public:
  static Scenario from_file(const std::string& path);
  /// The files that it names are relative to `folder`, and messages about it open with `name`.
  static Scenario from_text(const std::string& json, const std::string& folder = ".",
                            const std::string& name = "scenario");
  static Scenario from_value(const Value& value, const std::string& folder = ".", const std::string& name = "scenario");

  /// Changes the key at a path such as `states.0.load.sigma`. Null removes it.
  Scenario& set(const std::string& path, const Value& value);
  /// The same as the command line's `--set`, as in "risk.tail=0.1".
  Scenario& set(const std::string& assignment);

  /// Gives a mesh or a table from memory. A key that takes a file may then name it. `name` must open with "given_",
  /// and have no folder. Result::save writes it beside scenario.json.
  Scenario& attach(const std::string& name, std::string bytes);

  const std::string& json() const { return json_; }
  const std::string& folder() const { return folder_; }
  const std::string& name() const { return name_; }

  using Attachments = std::map<std::string, std::shared_ptr<const std::string>>; ///< for the kernel
  const Attachments& attachments() const { return attachments_; }                ///< for the kernel

private:
  Scenario() = default;

  std::string json_;
  std::string folder_;
  std::string name_;
  Attachments attachments_;
};

} // namespace rodeo
