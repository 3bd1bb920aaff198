#include "base/formula/expression.hpp"
#include "io/scenario/values.hpp"
#include "plugins/parameters_node.hpp"

#include <algorithm>

namespace rodeo {
namespace {

/// Every block with a `where`, at any depth, apart from the holds.
std::vector<Selection> selections_within(const Parameters& block, bool is_boundary) {
  std::vector<Selection> found;
  const auto search = [&](const Parameters& inner, bool is_of_facets) {
    std::ranges::copy(selections_within(inner, is_of_facets), std::back_inserter(found));
  };
  const json::value& value = json_of(block);
  for (const Parameters& item : value.is_array() ? block.items() : std::vector<Parameters>())
    search(item, is_boundary);
  if (!value.is_object())
    return found;
  for (const auto& entry : value.get_object())
    if (entry.key() != "hold")
      search(block[std::string(entry.key())], entry.key() == "boundary");
  try {
    if (block.has("where") && block["where"].is_text())
      found.emplace_back(read_selection(block)).is_of_facets = is_boundary;
  } catch (const InputError&) { // An outside plugin means something else by that key.
  }
  return found;
}

} // namespace

std::vector<Selection> selections_by_formula(const Parameters& scenario) {
  std::vector<Selection> found = selections_within(scenario, false);
  const std::vector<std::string> variables = variables_of(scenario);
  const auto add = [&](const Formula& conductivity, Selection cells) {
    cells.is_of_design = true;
    for (Formula& condition : conditions_in(conductivity)) {
      cells.where = std::move(condition);
      found.push_back(cells);
    }
  };
  if (scenario["materials"].has("factor"))
    add(scenario["materials"]["factor"].formula(variables), {});
  for (const Parameters& entry : scenario.has("hold") ? scenario["hold"].items() : std::vector<Parameters>()) {
    const Hold hold = read_hold(entry, variables);
    for (const Formula& conductivity : hold.conductivity)
      add(conductivity, hold.cells);
    if (hold.cells.where)
      found.push_back(hold.cells);
  }
  return found;
}

} // namespace rodeo
