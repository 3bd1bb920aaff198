#pragma once

#include "plugins/json.hpp"

#include <rodeo/parameters.hpp>

namespace rodeo {

class Registry;

struct Parameters::Node {
  std::shared_ptr<const json::value> value; ///< shares ownership of the whole document
  std::string source;
  std::string path;
  std::weak_ptr<const Registry* const> registry = {}; ///< while the plugin of this block is being made
};

inline Parameters view(json::value document, const std::string& source, const std::string& path = "") {
  return Parameters(std::make_shared<Parameters::Node>(
      Parameters::Node{std::make_shared<json::value>(std::move(document)), source, path}));
}

inline const json::value& json_of(const Parameters& parameters) { return *parameters.node().value; }

} // namespace rodeo
