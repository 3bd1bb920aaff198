#pragma once

#include "plugins/registry.hpp"

#include <rodeo/risk_measure.hpp>

#include <functional>

// Help for people who write plugins.

namespace rodeo {

enum class Language { cpp, python };

/// Writes a working project into the new folder ./name.
void write_plugin_project(Kind kind, Language language, const std::string& name, const Registry& registry);

/// One promise of an interface. It returns a counterexample, or nothing if the promise holds.
struct Check {
  std::string law;
  std::function<std::string()> counterexample;
};

/// `levels` are losses that the risk may treat specially.
std::vector<Check> risk_checks(const Loaded<RiskMeasure>& risk, const std::vector<double>& levels);
/// For the other kinds, which are checked inside small problems. `block` is JSON with absolute paths.
std::vector<Check> problem_checks(Kind kind, const std::string& block, const Registry& registry);

/// Checks a plugin with the given parameters, or else with each of its examples. Returns whether all checks hold.
bool test_plugin(const Registry& registry, const std::string& name, const std::vector<std::string>& assignments,
                 const std::function<void(const std::string&)>& print);

} // namespace rodeo
