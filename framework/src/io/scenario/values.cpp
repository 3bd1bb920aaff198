#include "io/scenario/values.hpp"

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

Surroundings read_surroundings(const Parameters& state) {
  Surroundings surroundings{
      {}, optional_field(state, "absorption"), optional_field(state, "ambient").value_or(Formula()), origin_of(state)};
  using Type = BoundaryCondition::Type;
  if (!state.has("boundary")) {
    surroundings.boundary.push_back({Type::value, {Label::outer()}, Formula(), Formula(), origin_of(state)});
    return surroundings;
  }
  for (const Parameters& entry : state["boundary"].items())
    for (const auto& [type, key] :
         {std::pair(Type::value, "value"), {Type::flux, "flux"}, {Type::transfer, "transfer"}})
      if (entry.has(key))
        surroundings.boundary.push_back({type, read_labels(entry["on"]), entry[key].field(),
                                         optional_field(entry, "ambient").value_or(Formula()), origin_of(entry)});
  return surroundings;
}

std::optional<VectorName> read_vector_name(const Parameters& state) {
  for (const Parameters& block : {state, state["load"]})
    if (block.has("random_vector"))
      return VectorName{block["random_vector"].text(), origin_of(block["random_vector"])};
  return std::nullopt;
}

Hold read_hold(const Parameters& entry) {
  return {entry.has("on") ? read_labels(entry["on"]) : std::vector<Label>(),
          optional_field(entry, "where").value_or(Formula()), entry["material"].text() == "alpha" ? 1.0 : 0.0,
          origin_of(entry)};
}

StoppingRule read_stopping_rule(const Parameters& stop) {
  return {stop["iterations"].integer(), stop["tolerance"].number()};
}

double read_tail(const Parameters& risk) {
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
