#include "io/scenario/values.hpp"

#include "io/scenario/random_keys.hpp"
#include "plugins/parameters_node.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

std::vector<Label> read_labels(const Parameters& key) {
  std::vector<Label> labels;
  for (const Parameters& label : key.items())
    labels.push_back({label.is_text() ? label.text() : std::to_string(static_cast<std::int64_t>(label.number())),
                      !label.is_text(), origin_of(label)});
  return labels;
}

std::optional<Formula> optional_field(const Parameters& block, const std::string& key) {
  return block.has(key) ? std::optional(block[key].field()) : std::nullopt;
}

} // namespace

std::vector<std::string> variables_of(const Parameters& scenario) {
  std::vector<std::string> variables = random_names(json_of(scenario), scenario.place());
  variables.insert(variables.begin(), {"x", "y", "z"});
  return variables;
}

Surroundings read_surroundings(const Parameters& state, const std::vector<std::string>& variables) {
  const auto ambient_of = [&](const Parameters& block) {
    return block.has("ambient") ? block["ambient"].formula(variables) : Formula();
  };
  Surroundings surroundings{{}, std::nullopt, ambient_of(state), origin_of(state)};
  if (state.has("absorption"))
    surroundings.absorption = state["absorption"].formula(variables);
  using Type = BoundaryCondition::Type;
  if (!state.has("boundary")) {
    surroundings.boundary.push_back({Type::value, {Label::outer()}, Formula(), Formula(), origin_of(state)});
    return surroundings;
  }
  for (const Parameters& entry : state["boundary"].items())
    for (const auto& [type, key] :
         {std::pair(Type::value, "value"), {Type::flux, "flux"}, {Type::flux, "power"}, {Type::transfer, "transfer"}})
      if (entry.has(key))
        surroundings.boundary.push_back({type, read_labels(entry["on"]), entry[key].formula(variables),
                                         ambient_of(entry), origin_of(entry), optional_field(entry, "where"),
                                         entry.has("power")});
  return surroundings;
}

std::optional<VectorName> read_vector_name(const Parameters& state) {
  for (const Parameters& block : {state, state["load"]})
    if (block.has("random_vector"))
      return VectorName{block["random_vector"].text(), origin_of(block["random_vector"])};
  return std::nullopt;
}

Selection read_selection(const Parameters& block) {
  return {block.has("on") ? std::optional(read_labels(block["on"])) : std::nullopt, optional_field(block, "where"),
          origin_of(block)};
}

Hold read_hold(const Parameters& entry, const std::vector<std::string>& variables) {
  Hold hold{read_selection(entry), entry.has("material") && entry["material"].text() == "alpha" ? 1.0 : 0.0, {}};
  hold.cells.is_of_design = true;
  for (const Parameters& axis : entry.has("conductivity") ? entry["conductivity"].items() : std::vector<Parameters>())
    hold.conductivity.push_back(axis.formula(variables));
  if (entry.has("conductivity") && hold.conductivity.empty())
    entry["conductivity"].fail("the list is empty. Give one conductivity, or one an axis.");
  return hold;
}

std::optional<RiskLimit> read_risk_limit(const Parameters& scenario) {
  if (!scenario.has("volume") || !scenario["volume"].has("least"))
    return std::nullopt;
  return RiskLimit{scenario["volume"]["least"].text() == "alpha", scenario["volume"]["risk_limit"].number()};
}

StoppingRule read_stopping_rule(const Parameters& stop) {
  return {stop["iterations"].integer(), stop["tolerance"].number()};
}

Aids read_aids(const Parameters& root) {
  Aids aids;
  if (root.has("initial") && root["initial"].has("relaxed"))
    aids.relaxed_start = root["initial"]["relaxed"].boolean();
  aids.tiles = !root["mesh"].has("tiles") || root["mesh"]["tiles"].boolean();
  aids.roughness = root["merit"]["roughness"].number();
  aids.smoothing = root["merit"]["smoothing"].number();
  return aids;
}

double reported_tail(const Parameters& risk) {
  const auto level = [&](const char* key) {
    return risk.has(key) && json_of(risk[key]).is_number() ? risk[key].number() : NAN;
  };
  if (level("confidence") >= 0 && level("confidence") < 1)
    return 1 - level("confidence");
  return level("tail") > 0 && level("tail") <= 1 ? level("tail") : 0.1;
}

bool has_jumps(const Parameters& scenario) {
  const std::string text = one_line(json_of(scenario["states"])) + one_line(json_of(scenario["objective"]));
  return scenario.has("hold") || std::ranges::any_of(std::array{"<", ">", "sign(", "floor("}, [&](const char* mark) {
           return text.find(mark) != std::string::npos;
         });
}

} // namespace rodeo
