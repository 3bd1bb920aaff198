#pragma once

#include "crossing.hpp"

#include <rodeo/design_space.hpp>
#include <rodeo/options.hpp>

namespace rodeo::python {

/// Declarations of keys, and their values.
void bind_parameters(py::module_& module);
/// Scenarios, problems, results and studies.
void bind_runs(py::module_& module);
void bind_risks(py::module_& module);
void bind_design_space(py::module_& module);

/// A rodeo.DesignSpace. `held` has the materials of the held cells.
py::object to_python(const DesignSpace& space, const Design& held);

/// The kernel's face of one of the classes in _adapters.py. Needs the GIL.
std::unique_ptr<Plugin> plugin_around(Kind kind, const std::string& name, const py::object& adapter);
/// From a Factory of _settings.py.
PluginFactory factory_of(py::handle factory);
/// From a Settings of _settings.py. It has no callbacks.
Options options_of(py::handle settings);

} // namespace rodeo::python
