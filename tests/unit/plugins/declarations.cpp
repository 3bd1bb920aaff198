#include "helpers.hpp"
#include "plugins/validation.hpp"

using namespace rodeo;

TEST_CASE("declarations: lists and groups take defaults, and a wrong one is the plugin's fault") {
  Declaration inner;
  inner.boolean("on", "").defaults_to(true);
  Declaration keys;
  keys.number("levels", "").list().defaults_to_json("[1, 2]");
  keys.group("inner", "", inner).defaults_to_json("{}");
  Declaration copy = keys;
  copy.number("k", "").above(0).defaults_to(-1);

  Validator validator(test::registry(), "test", ".");
  CHECK(one_line(validator.block(keys, json::object(), "")) == R"({"levels": [1, 2], "inner": {"on": true}})");
  CHECK_THROWS_WITH(validator.block(copy, json::object(), ""), Catch::Contains("declared default"));
  CHECK_THROWS_WITH(keys.integer("n", "").at_least(-3), Catch::Contains("cannot be negative"));
}
