#include "helpers.hpp"

#include "plugins/parameters_node.hpp"
#include "plugins/validation.hpp"

namespace rodeo::test {

const Registry& registry() {
  static const Registry installed;
  return installed;
}

Parameters plugin_block(Kind kind, const std::string& json_text) {
  return view(Validator(registry(), "test", ".").plugin_block(kind, parse_json(json_text, "test"), ""), "test");
}

} // namespace rodeo::test
