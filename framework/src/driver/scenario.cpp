#include "base/text.hpp"
#include "io/results/result_files.hpp"
#include "io/scenario/overrides.hpp"
#include "io/scenario/scenario_keys.hpp"

#include <rodeo/scenario.hpp>
#include <rodeo/text_file.hpp>

#include <filesystem>

namespace rodeo {

namespace fs = std::filesystem;

Scenario Scenario::from_file(const std::string& path) {
  const std::string text = read_text(path, largest_scenario);
  return from_text(text, fs::absolute(path).parent_path(), path);
}

Scenario Scenario::from_text(const std::string& json, const std::string& folder, const std::string& name) {
  Scenario scenario;
  scenario.json_ = pretty(parse_json(json, name));
  scenario.folder_ = fs::absolute(folder.empty() ? "." : folder);
  scenario.name_ = name;
  return scenario;
}

Scenario Scenario::from_value(const Value& value, const std::string& folder, const std::string& name) {
  return from_text(value.json(), folder, name);
}

Scenario& Scenario::set(const std::string& path, const Value& value) {
  const std::string origin = "setting " + quoted_text(path);
  json::value document = parse_json(json_, name_);
  set_at(document, path, parse_json(value.json(), origin), origin);
  json_ = pretty(document);
  return *this;
}

Scenario& Scenario::set(const std::string& assignment) {
  json::value document = parse_json(json_, name_);
  apply_override(document, assignment);
  json_ = pretty(document);
  return *this;
}

Scenario& Scenario::attach(const std::string& name, std::string bytes) {
  if (!name.starts_with(attachment_prefix) || name.find_first_of(std::string("/\0", 2)) != std::string::npos)
    throw InputError(quoted_text(name) +
                     " cannot name an attachment. Use a name such as given_mesh.msh, with no folder.");
  attachments_[name] = std::make_shared<const std::string>(std::move(bytes));
  return *this;
}

} // namespace rodeo
