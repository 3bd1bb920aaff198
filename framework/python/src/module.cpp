// rodeo._kernel, which only the package itself uses. _kernel.pyi lists its names.
#include "bindings.hpp"
#include "plugins/helpers.hpp"
#include "version.hpp"

namespace rodeo::python {
namespace {

void translate(std::exception_ptr thrown) { // NOLINT(performance-unnecessary-value-param): pybind11's signature
  const auto raise = [](const char* type, const std::exception& error) {
    PyErr_SetObject(py::module_::import("rodeo._errors").attr(type).ptr(), to_str(error.what()).ptr());
  };
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const InputError& error) {
    raise("InputError", error);
  } catch (const Error& error) {
    raise("Error", error);
  } catch (const std::filesystem::filesystem_error& error) {
    raise("Error", error);
  }
}

void bind(py::module_& module) {
  py::register_local_exception_translator(translate);
  module.attr("version") = version;
  module.def("installation_root", [] { return py::bytes(installation_root().string()); });
  module.def("warn", [](const std::string& message) { in_kernel([&] { warn(message); }); });
  py::module_::import("atexit").attr("register")(py::cpp_function(end_kernel_calls));
  bind_risks(module);
  bind_parameters(module);
  bind_design_space(module);
  bind_runs(module);
}

} // namespace
} // namespace rodeo::python

PYBIND11_MODULE(_kernel, module) { rodeo::python::bind(module); }
