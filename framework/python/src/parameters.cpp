#include "authoring/authoring.hpp"
#include "bindings.hpp"
#include "plugins/python_files.hpp"
#include "plugins/registry.hpp"

#include <pybind11/stl.h>
#include <rodeo/fem.hpp>
#include <rodeo/risk_measure.hpp>

namespace rodeo::python {
namespace {

void bind_declarations(py::module_& module) {
  constexpr auto inner = py::return_value_policy::reference_internal;
  py::class_<Parameter, std::unique_ptr<Parameter, py::nodelete>>(module, "Parameter")
      .def("defaults_to_json", &Parameter::defaults_to_json, inner)
      .def("optional", &Parameter::optional, inner)
      .def("above", &Parameter::above, inner)
      .def("at_least", &Parameter::at_least, inner)
      .def("below", &Parameter::below, inner)
      .def("at_most", &Parameter::at_most, inner)
      .def("list", [](Parameter& key) { key.list(); });
  py::class_<Declaration>(module, "Declaration")
      .def(py::init())
      .def("describe", &Declaration::describe)
      .def("example", &Declaration::example)
      .def("example_file", &Declaration::example_file)
      .def("exactly_one_of", &Declaration::exactly_one_of)
      .def("number", &Declaration::number, inner)
      .def("integer", &Declaration::integer, inner)
      .def("boolean", &Declaration::boolean, inner)
      .def("text", &Declaration::text, inner)
      .def("choice", &Declaration::choice, inner)
      .def("field", &Declaration::field, inner)
      .def("file", &Declaration::file, inner)
      .def("group", &Declaration::group, inner)
      .def("risk", &Declaration::risk, inner);
}

py::object field_at(const Formula& field, py::handle given) {
  const Block coordinates = block_of(given);
  std::vector<Point> points(coordinates.rows());
  for (std::size_t i = 0; i < points.size(); ++i)
    std::copy_n(coordinates.row(i), std::min<std::size_t>(3, coordinates.columns()), points[i].begin());
  std::vector<double> values;
  in_kernel([&] { values = field_values(field, points); });
  return to_array(values);
}

PluginFactory load_file(const std::string& file, const std::string& name) {
  PluginFactory factory;
  in_python("", [&](const Loans& /*loans*/) {
    factory = factory_of(py::module_::import("rodeo._loading").attr("load_file")(py::bytes(file), name));
  });
  return factory;
}

} // namespace

void bind_parameters(py::module_& module) {
  bind_declarations(module);
  py::class_<Parameters>(module, "Parameters")
      .def("has", &Parameters::has)
      .def("key", &Parameters::operator[])
      .def("items", &Parameters::items)
      .def("number", &Parameters::number)
      .def("integer", &Parameters::integer)
      .def("boolean", &Parameters::boolean)
      .def("text", &Parameters::text)
      .def("field",
           [](const Parameters& key) {
             return py::cpp_function([field = key.field()](py::handle points) { return field_at(field, points); });
           })
      .def("risk", [](const Parameters& key) {
        std::shared_ptr<const RiskMeasure> risk;
        in_kernel([&] { risk = key.risk(); });
        return std::const_pointer_cast<RiskMeasure>(risk);
      });
  module.def("installed_plugins", [] { return Registry().libraries(); });
  module.def(
      "test_plugin", [](const std::string& name, const std::vector<std::string>& assignments, py::handle settings) {
        const Options options = options_of(settings);
        std::string report;
        bool passes = false;
        in_kernel([&] {
          passes = test_plugin(Registry(options), name, assignments, [&](const std::string& line) { report += line; });
        });
        return py::make_tuple(passes, to_str(report));
      });
  set_python_loader(load_file);
}

PluginFactory factory_of(py::handle factory) {
  const Kind kind = kind_named(factory.attr("kind").cast<std::string>());
  const auto name = factory.attr("name").cast<std::string>();
  const auto create = [kind, name, adapt = Kept(factory.attr("create"))](const Parameters& parameters) {
    std::unique_ptr<Plugin> plugin;
    in_python(name,
              [&](const Loans& /*loans*/) { plugin = plugin_around(kind, name, (*adapt)(Parameters(parameters))); });
    return plugin;
  };
  return {kind, name, factory.attr("version").cast<std::string>(),
          [keys = factory.attr("declaration").cast<Declaration>()](Declaration& plugin) { plugin = keys; }, create};
}

Options options_of(py::handle settings) {
  Options options;
  options.threads = settings.attr("threads").cast<std::size_t>();
  options.plugin_folders = settings.attr("plugin_folders").cast<std::vector<std::string>>();
  options.checkpoint = settings.attr("checkpoint").cast<std::string>();
  for (const py::handle factory : settings.attr("factories"))
    options.plugins.push_back(factory_of(factory));
  return options;
}

} // namespace rodeo::python
