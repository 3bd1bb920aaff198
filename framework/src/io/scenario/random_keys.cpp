#include "io/scenario/random_keys.hpp"

#include "base/formula/expression.hpp"
#include "base/text.hpp"
#include "plugins/declared.hpp"
#include "plugins/parameters_node.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace rodeo {
namespace {

using Words = std::vector<std::string>;

struct Form {
  std::string distribution;
  Words needs;
  Words allows;
};

/// A distribution may have several.
const std::vector<Form>& forms() {
  static const std::vector<Form> all{{"normal", {"mean", "deviation"}, {"low", "high", "correlation"}},
                                     {"lognormal", {"mean", "deviation"}, {"low", "high", "correlation"}},
                                     {"uniform", {"low", "high"}, {"correlation"}},
                                     {"uniform", {"mean", "deviation"}, {"correlation"}},
                                     {"triangular", {"low", "mode", "high"}, {"correlation"}},
                                     {"beta", {"low", "high", "mean", "deviation"}, {"correlation"}},
                                     {"gamma", {"mean", "deviation"}, {"low", "high", "correlation"}},
                                     {"weibull", {"mean", "deviation"}, {"low", "high", "correlation"}},
                                     {"exponential", {"mean"}, {"low", "high", "correlation"}},
                                     {"discrete", {"values"}, {"probabilities"}},
                                     {"", {"table"}, {"column", "decimal", "random_vector"}}};
  return all;
}

Declaration variable_keys() {
  Words distributions;
  for (const Form& form : forms())
    if (!form.distribution.empty() && std::ranges::count(distributions, form.distribution) == 0)
      distributions.push_back(form.distribution);
  Declaration keys;
  keys.choice("distribution", "The law of a variable.", distributions);
  keys.file("table", "Instead, a table with a row an outcome. All that read one table share its rows.");
  keys.exactly_one_of({"distribution", "table"});
  keys.number("mean", "That of the variable itself, not of its logarithm, and before any truncation.").optional();
  keys.number("deviation", "The standard deviation, likewise.").at_least(0).optional();
  keys.number("low", "The least value. A distribution that goes further is truncated there.").optional();
  keys.number("high", "The largest value, likewise.").optional();
  keys.number("mode", "The likeliest value of a `triangular` variable.").optional();
  keys.number("values", "Those that a `discrete` variable takes.").list(1).optional();
  keys.number("probabilities", "One for each value, with sum 1. Without it, they are equal.")
      .at_least(0)
      .list(1)
      .optional();
  rules_of(keys.number("correlation", "Its correlation with the variable NAME.").at_least(-1).at_most(1).optional())
      .is_map = true;
  keys.text("column", "The heading of its column in the table. Without it, the variable's name.").optional();
  keys.choice("decimal", "The table's decimal mark, needed only where its numbers do not show it.", {"point", "comma"})
      .optional();
  keys.text("random_vector", "Tables that give the same name, a state's too, go together row by row.").optional();
  return keys;
}

bool is_identifier(const std::string& name) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; };
  return !name.empty() && name.size() <= 64 && is_letter(name[0]) &&
         std::ranges::all_of(name, [&](char c) { return is_letter(c) || (c >= '0' && c <= '9'); });
}

} // namespace

void declare_random(Declaration& keys) {
  KeyRules& random = add_key(keys, KeyRules::Type::quantity, "random",
                             "A constant, a random variable or a random field, which formulas call by this name.");
  random.keys = std::make_shared<Declaration>(variable_keys());
  random.is_map = true;
  random.optional();
}

Words random_names(const json::value& scenario, const std::string& source) {
  const json::value* random = scenario.is_object() ? scenario.get_object().if_contains("random") : nullptr;
  Words names;
  if (random == nullptr || !random->is_object())
    return names;
  for (const auto& entry : random->get_object()) {
    const std::string& name = names.emplace_back(entry.key());
    const auto refuse = [&](const std::string& cause) {
      return InputError(fmt::format("{}: random: the name {} {}. Choose another.", source, quoted_text(name), cause));
    };
    if (name == "x" || name == "y" || name == "z")
      throw refuse("clashes with a coordinate");
    if (is_reserved(name))
      throw refuse("clashes with a function or constant of formulas");
    if (!is_identifier(name))
      throw refuse(
          "cannot stand in a formula, which takes up to 64 of the letters a to z, digits and _, with no digit first");
  }
  std::ranges::sort(names); // A block's keys have no order, so the samples must not depend on it.
  return names;
}

void check_variable(const Parameters& block) {
  const std::string distribution = block.has("distribution") ? block["distribution"].text() : "";
  Words given;
  for (const auto& entry : json_of(block).get_object())
    if (entry.key() != "distribution")
      given.emplace_back(entry.key());
  std::string wanted;
  for (const Form& form : forms())
    if (form.distribution == distribution) {
      const auto is_known = [&](const std::string& key) {
        return std::ranges::count(form.needs, key) + std::ranges::count(form.allows, key) > 0;
      };
      if (std::ranges::all_of(given, is_known) &&
          std::ranges::all_of(form.needs, [&](const auto& key) { return block.has(key); }))
        return;
      wanted += (wanted.empty() ? "" : "; or ") + join(form.needs) + ", and perhaps " + join(form.allows);
    }
  block.fail((distribution.empty() ? "a column of a table" : "the distribution " + distribution) + " takes " + wanted +
             " (given: " + join(given) + ").");
}

} // namespace rodeo
