#include "io/scenario/checked_scenario.hpp"

#include "io/scenario/overrides.hpp"
#include "io/scenario/random_keys.hpp"
#include "io/scenario/scenario_keys.hpp"
#include "plugins/parameters_node.hpp"
#include "plugins/validation.hpp"

#include <fmt/format.h>

namespace rodeo {
namespace {

/// Comes first, because a later format's keys would otherwise be reported as misspellings.
void refuse_later_version(const json::value& document, const std::string& source) {
  const json::value* version = document.is_object() ? document.get_object().if_contains("version") : nullptr;
  if (version != nullptr && version->is_number() && version->to_number<double>() > scenario_version)
    throw InputError(
        fmt::format("{}: version: {} is newer than this Rodeo, which reads up to version {}. Upgrade Rodeo.", source,
                    one_line(*version), scenario_version));
}

void check_mesh(const Parameters& mesh) {
  if (mesh.has("file") && mesh.has("size"))
    mesh["size"].fail("a mesh file has its own size. Remove this key, or use scale.");
  if (mesh.has("cells") && !mesh.has("size"))
    mesh.fail("a box needs size beside cells, as in \"size\": [1, 1].");
  if (mesh.has("cells") && mesh["size"].items().size() != mesh["cells"].items().size())
    mesh["cells"].fail(fmt::format("{} does not match size {}. Give two numbers in both for 2D, or three for 3D.",
                                   one_line(json_of(mesh["cells"])), one_line(json_of(mesh["size"]))));
}

void check_state(const Parameters& state) {
  if (state.has("ambient") && !state.has("absorption"))
    state["ambient"].fail("this goes with absorption. For convection, put it beside transfer in a boundary entry.");
  if (state.has("random_vector") && state["load"].has("random_vector"))
    state["random_vector"].fail("it is also given in the load. Keep one of the two.");
  if (state.has("boundary"))
    for (const Parameters& entry : state["boundary"].items())
      if (entry.has("ambient") && !entry.has("transfer"))
        entry["ambient"].fail("this goes with transfer. Remove it, or give transfer instead of value or flux.");
}

/// The rules that involve more than one key.
void check_relations(const Parameters& root) {
  const double alpha = root["materials"]["alpha"].number();
  const double beta = root["materials"]["beta"].number();
  if (alpha >= beta)
    root["materials"]["alpha"].fail(
        fmt::format("{} is not below beta = {}. Make alpha the poorer conductor.", alpha, beta));
  if (alpha < 1e-50 || beta > 1e50 || beta > 1e12 * alpha)
    root["materials"].fail(fmt::format("alpha = {} and beta = {} are beyond what double precision can mix. Keep both "
                                       "between 1e-50 and 1e50, and their ratio below 1e12.",
                                       alpha, beta));
  if (root.has("sweep") || root.has("cases"))
    root.fail("this needs a single run, but sweep or cases make it a study. Use one case's scenario.json.");
  if (root.has("volume") && root["volume"].has("least") != root["volume"].has("risk_limit"))
    root["volume"].fail("least and risk_limit go together, and take the place of alpha_fraction.");
  if (root.has("initial") && root["initial"].has("theta") && root["initial"].has("design"))
    root["initial"].fail("give theta or design, not both.");
  check_mesh(root["mesh"]);
  for (const std::string& name : random_names(json_of(root), root.place()))
    if (const Parameters block = root["random"][name]; json_of(block).is_object() && !block.has("plugin"))
      check_variable(block);
  for (const Parameters& state : root["states"].items())
    check_state(state);
}

} // namespace

CheckedScenario::CheckedScenario(const std::string& text, const std::string& source,
                                 const std::filesystem::path& folder, const std::vector<std::string>& overrides,
                                 const Registry& registry)
    : registry_(&registry), folder_(folder), root_(nullptr) {
  json::value document = parse_json(text, source);
  for (const std::string& assignment : overrides)
    apply_override(document, assignment);
  refuse_later_version(document, source);
  Validator validator(registry, source, folder);
  validator.set_random_names(random_names(document, source));
  root_ = view(validator.block(scenario_keys(), document, ""), source);
  files_ = validator.files();
  defaulted_ = validator.defaulted();
  check_relations(root_);
}

void CheckedScenario::set_default(const std::string& key, const std::string& json_text) {
  if (has(key))
    return;
  json::value document = json_of(root_);
  document.get_object()[key] = parse_json(json_text, key);
  const std::string source = root_.place();
  Validator validator(*registry_, source, "/");
  validator.set_random_names(random_names(document, source));
  root_ = view(validator.block(scenario_keys(), document, ""), source);
  defaulted_.insert(key);
  defaulted_.insert(validator.defaulted().begin(), validator.defaulted().end());
}

std::vector<std::string> CheckedScenario::paths() const {
  std::vector<std::string> paths;
  paths.reserve(files_.size());
  for (const auto& [key, path] : files_)
    paths.push_back(path);
  return paths;
}

std::string CheckedScenario::text() const { return pretty(json_of(root_)); }

} // namespace rodeo
