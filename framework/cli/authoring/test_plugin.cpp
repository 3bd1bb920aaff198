#include "authoring/authoring.hpp"
#include "base/context.hpp"
#include "base/files.hpp"
#include "io/scenario/overrides.hpp"
#include "plugins/declared.hpp"
#include "plugins/parameters_node.hpp"
#include "plugins/validation.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

namespace fs = std::filesystem;

struct ScratchFolder {
  ScratchFolder() {
    if (mkdtemp(path.data()) == nullptr)
      throw Error("cannot make the folder " + path + ".");
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
  std::string path = (fs::temp_directory_path() / "rodeo-XXXXXX").string();
};

/// For a required number that no example gives: a value inside its range. Of alternatives, the first is required.
void guess_numbers(const Declaration& keys, json::object& block) {
  const auto is_given = [&](const std::string& key) { return block.contains(key); };
  for (const KeyRules& rules : keys.contents().keys) {
    const bool is_needed = rules.required || std::ranges::any_of(keys.contents().alternatives, [&](const auto& set) {
                             return std::ranges::count(set, rules.key) > 0 && std::ranges::none_of(set, is_given);
                           });
    const bool is_whole = rules.type == KeyRules::Type::integer;
    if (is_needed && !is_given(rules.key) && !rules.is_list && (is_whole || rules.type == KeyRules::Type::number)) {
      const double low = rules.low ? rules.low->value : (rules.high ? rules.high->value - 1 : 0);
      const double high = rules.high ? rules.high->value : low + 1;
      block[rules.key] =
          is_whole ? std::min(std::floor(low) + 1, std::floor((low + high + 1) / 2)) : std::lerp(low, high, 0.3);
    }
  }
}

/// Numbers without bounds, such as a threshold or a target, are likely to be losses.
std::vector<double> loss_levels(const Declaration& keys, const json::value& block) {
  std::vector<double> levels;
  for (const KeyRules& rules : keys.contents().keys)
    if (const json::value* value = block.get_object().if_contains(rules.key);
        value != nullptr && value->is_number() && !rules.low && !rules.high)
      levels.push_back(value->to_number<double>());
  return levels;
}

bool holds(const Check& check, const std::function<void(const std::string&)>& print) {
  std::string counterexample;
  try {
    counterexample = check.counterexample();
  } catch (const Error& error) {
    counterexample = error.what();
  }
  print(counterexample.empty() ? "  ok    " + check.law + "\n"
                               : "  FAIL  " + check.law + "\n        counterexample: " + counterexample + "\n");
  return counterexample.empty();
}

} // namespace

bool test_plugin(const Registry& registry, const std::string& name, const std::vector<std::string>& assignments,
                 const std::function<void(const std::string&)>& print) {
  const MutedWarnings muted;
  const PluginEntry& plugin = registry.find(name, std::nullopt, "rodeo test-plugin");
  const Declaration& keys = registry.declaration(plugin);
  const ScratchFolder scratch;
  for (const auto& [file, text] : keys.contents().example_files)
    write_file(fs::path(scratch.path) / fs::path(file).filename(), text);

  const bool uses_examples = assignments.empty() && !keys.contents().examples.empty();
  bool passes = true;
  for (const std::string& example : uses_examples ? keys.contents().examples : std::vector<std::string>{"{}"}) {
    json::value given = parse_json(example, "an example of " + name);
    for (const std::string& assignment : assignments)
      apply_override(given, assignment);
    set_at(given, "plugin", json::string(name), "an example of " + name);
    guess_numbers(keys, given.get_object());
    const std::string source = "parameters (from --set KEY=VALUE, or the plugin's example())";
    const json::value block = Validator(registry, source, uses_examples ? fs::path(scratch.path) : fs::current_path())
                                  .plugin_block(plugin.kind, given, "");
    print(one_line(block) + "\n");
    for (const Check& check : plugin.kind == Kind::risk ? risk_checks(registry.create<RiskMeasure>(view(block, source)),
                                                                      loss_levels(keys, block))
                                                        : problem_checks(plugin.kind, one_line(block), registry))
      passes = holds(check, print) && passes;
  }
  print(name + (passes ? " passes.\n" : " FAILS.\n"));
  return passes;
}

} // namespace rodeo
