#include "io/scenario/physics.hpp"

#include "base/files.hpp"
#include "base/formula/expression.hpp"
#include "base/tables/table.hpp"
#include "base/text.hpp"
#include "evaluate/random/quantities.hpp"
#include "io/scenario/values.hpp"
#include "plugins/declared.hpp"
#include "plugins/parameters_node.hpp"

#include <rodeo/text_file.hpp>

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

std::optional<double> optional_number(const Parameters& block, const std::string& key) {
  return block.has(key) ? std::optional(block[key].number()) : std::nullopt;
}

/// The file that a block calls its table, or nothing.
std::string table_of(const Parameters& block) {
  if (!block.has("table") || !block["table"].is_text())
    return "";
  const std::string name = block["table"].text();
  std::error_code error;
  return attachment(name) != nullptr ? name : std::filesystem::canonical(name, error).string();
}

std::string heading_of(const Parameters& block, const std::string& name) {
  return block.has("column") && !block.has("plugin") ? block["column"].text() : name;
}

RandomFactor read_column(const Parameters& random, Span<const std::string> names, const std::string& name) {
  const Parameters block = random[name];
  tables::TableRequest request{block["table"].text(), {{heading_of(block, name)}}, true};
  request.noun = "variable";
  std::ranges::transform(names, std::back_inserter(request.read_elsewhere.emplace()),
                         [&](const std::string& other) { return heading_of(random[other], other); });
  if (block.has("decimal"))
    request.decimal = block["decimal"].text() == "comma" ? ',' : '.';
  request.advice = block.has("column") ? " Correct random." + name + ".column."
                                       : R"( If its column has another heading, give that as "column".)";
  tables::PowerTable table = tables::parse_table(read_text(request.name, std::size_t{1} << 30), request);
  RandomFactor rows;
  rows.table = std::move(table.power);
  rows.probabilities = std::move(table.probabilities);
  return rows;
}

RandomFactor read_discrete(const Parameters& block) {
  const std::vector<Parameters> values = block["values"].items();
  std::vector<double> chances(values.size(), 1 / static_cast<double>(values.size()));
  if (block.has("probabilities")) {
    const std::vector<Parameters> given = block["probabilities"].items();
    if (given.size() != values.size())
      block["probabilities"].fail("the list has " + std::to_string(given.size()) + " items, and values " +
                                  std::to_string(values.size()) + ". Give one for each value.");
    std::ranges::transform(given, chances.begin(), &Parameters::number);
  }
  const double total = std::accumulate(chances.begin(), chances.end(), 0.0);
  if (std::abs(total - 1) > 1e-6)
    block["probabilities"].fail("they add up to " + show(total) + ". Make that 1.");
  RandomFactor rows;
  rows.table = Block(values.size() - std::ranges::count(chances, 0.0), 1);
  for (std::size_t i = 0; i < values.size(); ++i)
    if (chances[i] > 0) {
      rows.table(rows.probabilities.size(), 0) = values[i].number();
      rows.probabilities.push_back(chances[i] / total);
    }
  return rows;
}

class PhysicsReader {
public:
  explicit PhysicsReader(const CheckedScenario& scenario)
      : scenario_(scenario), variables_(variables_of(scenario.root())) {}

  GivenPhysics read() {
    for (const std::string& name : names())
      physics_.quantities.push_back(read_quantity(name));
    for (std::size_t q = 0; q < names().size(); ++q)
      read_correlations(q);
    for (const Parameters& state : scenario_["states"].items())
      physics_.states.push_back(read_state(state));
    if (scenario_["materials"].has("factor"))
      physics_.factor = scenario_["materials"]["factor"].formula(variables_);
    for (const Parameters& entry : scenario_.has("hold") ? scenario_["hold"].items() : std::vector<Parameters>())
      if (const Hold hold = read_hold(entry, variables_); std::ranges::any_of(hold.conductivity, uses_names))
        physics_.materials.push_back({hold.cells, hold.conductivity});
    share_tables();
    require_use();
    return std::move(physics_);
  }

private:
  Span<const std::string> names() const { return {variables_.data() + first_name, variables_.size() - first_name}; }
  Parameters block_of(const std::string& name) const { return scenario_["random"][name]; }

  GivenQuantity read_quantity(const std::string& name) const {
    const Parameters block = block_of(name);
    GivenQuantity given{name, {}, {}, {}, {}};
    if (block.has("random_vector"))
      given.vector = {block["random_vector"].text(), origin_of(block["random_vector"])};
    if (json_of(block).is_number())
      given.variable.mean = block.number();
    else if (block.has("plugin"))
      given.model = scenario_.registry().create<StochasticModel>(block);
    else if (block.has("table") || block.has("values"))
      given.table = block.has("table") ? read_column(scenario_["random"], names(), name) : read_discrete(block);
    else
      given.variable =
          make_variable({block["distribution"].text(), optional_number(block, "mean"),
                         optional_number(block, "deviation"), optional_number(block, "low"),
                         optional_number(block, "high"), optional_number(block, "mode"), origin_of(block)});
    return given;
  }

  void read_correlations(std::size_t first) {
    const Parameters block = block_of(names()[first]);
    if (block.has("plugin") || !block.has("correlation"))
      return;
    for (const auto& entry : json_of(block["correlation"]).get_object()) {
      const std::string name(entry.key());
      const Parameters key = block["correlation"][name];
      const std::size_t second = std::find(names().begin(), names().end(), name) - names().begin();
      if (second == first)
        key.fail("a variable has no correlation with itself to choose. Name another, or remove this key.");
      if (second == names().size())
        key.fail("there is no other random quantity of that name." + suggest(name, {names().begin(), names().end()}));
      if (physics_.quantities[second].model)
        key.fail("that is a field, and only variables can be correlated. To tie them together, use the variable in the "
                 "formula that has the field.");
      if (physics_.quantities[second].table)
        key.fail("only continuous variables can be correlated. To tie discrete ones together, make them columns of one "
                 "table.");
      for (const Correlation& earlier : physics_.correlations)
        if (earlier.quantities == std::array{second, first} && earlier.value != key.number())
          key.fail("it differs from " + earlier.origin.place + ". Give each pair once.");
      physics_.correlations.push_back({{first, second}, key.number(), origin_of(key)});
    }
  }

  /// That default is the paper's. A scenario with real temperatures hardly means it.
  void warn_of_default_boundary(const Parameters& state) const {
    const auto is_set = [](const Parameters& block, const char* key) {
      return block.has(key) && !(json_of(block[key]).is_number() && block[key].number() == 0);
    };
    const bool has_unit = scenario_.has("units") && scenario_["units"].has("temperature");
    bool has_ambient = false;
    for (const Parameters& any : scenario_["states"].items())
      for (const Parameters& block : any.has("boundary") ? any["boundary"].items() : std::vector{any})
        has_ambient = has_ambient || is_set(any, "ambient") || is_set(block, "ambient");
    if (!state.has("boundary") && (has_unit || has_ambient || is_set(scenario_["objective"], "above")))
      warn(state.place() + R"(: without the key boundary, the whole boundary is held at a temperature of 0. To )"
                           R"(insulate it, write "boundary": []. If 0 is meant, write [{"on": "all", "value": 0}].)");
  }

  GivenState read_state(const Parameters& state) const {
    GivenState given{{}, {}, read_surroundings(state, variables_), read_vector_name(state)};
    for (const BoundaryCondition& condition : given.surroundings.boundary)
      for (std::size_t v = 0; v < variables_.size() && condition.is_total; ++v)
        if (condition.data.uses(v) && (v < first_name || physics_.quantities[v - first_name].model))
          condition.data.fail("is a total, so it cannot depend on " + variables_[v] +
                              ". Use flux for heat that varies over the boundary.");
    warn_of_default_boundary(state);
    const Parameters load = state["load"];
    if (!load.has("plugin")) {
      given.load = load.formula(variables_);
      return given;
    }
    const Registry& registry = scenario_.registry();
    json::value own = json_of(load);
    const Declaration& keys = registry.declaration(registry.find(load["plugin"].text(), Kind::model, load.place()));
    for (const KeyRules& rules : keys.contents().keys)
      if (rules.is_added_to_load && load.has(rules.key) && !given.load &&
          uses_names(load[rules.key].formula(variables_))) {
        given.load = load[rules.key].formula(variables_);
        own.at(rules.key) = 0;
      }
    given.model = registry.create<StochasticModel>(view(own, load.node().source, load.node().path));
    return given;
  }

  /// A quantity shares the rows of its table with all else that reads it.
  void share_tables() {
    const std::vector<Parameters> states = scenario_["states"].items();
    for (GivenQuantity& given : physics_.quantities) {
      const std::string table = table_of(block_of(given.name));
      if (table.empty())
        continue;
      VectorName name{table, origin_of(block_of(given.name)), true};
      for (const GivenQuantity& other : physics_.quantities)
        name = other.vector && table_of(block_of(other.name)) == table ? *other.vector : name;
      for (std::size_t s = 0; s < states.size(); ++s)
        if (std::optional<VectorName>& own = physics_.states[s].vector; table_of(states[s]["load"]) == table) {
          own = own.value_or(name);
          name = *own;
        }
      given.vector = given.vector.value_or(name);
    }
  }

  void require_use() const {
    std::vector<Formula> formulas{physics_.factor.value_or(Formula())};
    for (const GivenMaterial& material : physics_.materials)
      std::ranges::copy(material.conductivity, std::back_inserter(formulas));
    for (const GivenState& state : physics_.states) {
      std::ranges::copy(formulas_of(state.surroundings), std::back_inserter(formulas));
      formulas.push_back(state.load.value_or(Formula()));
    }
    for (std::size_t v = first_name; v < variables_.size(); ++v)
      if (std::ranges::none_of(formulas, [&](const Formula& formula) { return formula.uses(v); }))
        block_of(variables_[v])
            .fail("this name is unused: no formula has it, so it would change nothing. Use it in a load, a "
                  "boundary or a material, or remove it.");
  }

  const CheckedScenario& scenario_;
  std::vector<std::string> variables_;
  GivenPhysics physics_;
};

} // namespace

GivenPhysics read_physics(const CheckedScenario& scenario) { return PhysicsReader(scenario).read(); }

} // namespace rodeo
