#include "plugins/parameters_node.hpp"

namespace rodeo {
namespace {

Parameters child(const Parameters::Node& parent, const json::value& value, const std::string& key) {
  const std::shared_ptr<const json::value> shared(parent.value, &value);
  return Parameters(std::make_shared<Parameters::Node>(
      Parameters::Node{shared, parent.source, key_path(parent.path, key), parent.registry}));
}

/// Validation has passed, so a mismatch is a fault of the code that reads the key.
void require(bool holds, const Parameters& parameters, const char* type) {
  if (!holds)
    throw Error(parameters.place() + " is read as " + type + ", but is not declared as one.");
}

} // namespace

bool Parameters::has(const std::string& key) const {
  return node_->value->is_object() && node_->value->get_object().contains(key);
}

Parameters Parameters::operator[](const std::string& key) const {
  if (!has(key))
    throw Error(place() + ": the key \"" + key + "\" is read, but it is not declared, or optional and not given.");
  return child(*node_, node_->value->at(key), key);
}

std::vector<Parameters> Parameters::items() const {
  if (!node_->value->is_array())
    return {*this};
  std::vector<Parameters> items;
  for (const json::value& item : node_->value->get_array())
    items.push_back(child(*node_, item, std::to_string(items.size())));
  return items;
}

double Parameters::number() const {
  require(node_->value->is_number(), *this, "a number");
  return node_->value->to_number<double>();
}

std::size_t Parameters::integer() const {
  require(node_->value->is_number() && !node_->value->is_double() && number() >= 0, *this, "a whole number");
  return node_->value->to_number<std::size_t>();
}

bool Parameters::boolean() const {
  require(node_->value->is_bool(), *this, "true or false");
  return node_->value->get_bool();
}

bool Parameters::is_text() const { return node_->value->is_string(); }

std::string Parameters::text() const {
  require(is_text(), *this, "a text");
  return to_text(*node_->value);
}

Formula Parameters::formula(const std::vector<std::string>& variables) const {
  return {is_text() ? text() : one_line(number()), variables, place()};
}

std::string Parameters::place() const { return node_->source + (node_->path.empty() ? "" : ": " + node_->path); }

void Parameters::fail(const std::string& problem) const { throw InputError(place() + ": " + problem); }

} // namespace rodeo
