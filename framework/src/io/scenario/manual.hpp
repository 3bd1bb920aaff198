#pragma once

#include "plugins/registry.hpp"

// Everything here is generated from the declarations.

namespace rodeo {

/// A JSON Schema (draft 7) for scenarios that use the installed plugins.
std::string json_schema(const Registry& registry);

/// Markdown pages: the keys of a scenario, and those of each installed plugin.
std::string scenario_reference();
std::string plugin_reference(const Registry& registry);

/// For the terminal.
std::string plugin_list(const Registry& registry);
std::string plugin_description(const Registry& registry, const PluginEntry& plugin);

} // namespace rodeo
