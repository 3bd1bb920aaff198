#include "crossing.hpp"

#include "base/context.hpp"
#include "base/loaded.hpp"

namespace rodeo::python {

Kept::Kept(py::object object)
    : object_(new py::object(std::move(object)), [](py::object* kept) {
        if (Py_IsInitialized() == 0)
          return;
        const py::gil_scoped_acquire gil;
        delete kept;
      }) {}

void in_kernel(const std::function<void()>& work) {
  if (Context::current() != nullptr) {
    const py::gil_scoped_release released;
    return work();
  }
  Context context(1);
  {
    const py::gil_scoped_release released;
    const Context::Scope scope(context);
    work();
  }
  for (const std::string& warning : context.warnings())
    py::module_::import("rodeo._errors").attr("warn_caller")(to_str(warning));
}

py::cpp_function Loans::lend(std::function<py::object(const py::args&)> function) const {
  return [terms = terms_, function = std::move(function)](const py::args& arguments) {
    if (terms->borrower != std::this_thread::get_id())
      throw Error("this function is valid only during the call that got it, and on its thread.");
    try {
      return function(arguments);
    } catch (const Error&) {
      terms->failure = std::current_exception();
      throw;
    }
  };
}

void Loans::rethrow() const {
  if (terms_->failure)
    std::rethrow_exception(terms_->failure);
}

void in_python(const std::string& plugin, const std::function<void(const Loans&)>& work) {
  const py::gil_scoped_acquire gil;
  const Loans loans;
  try {
    work(loans);
  } catch (const py::error_already_set& error) {
    loans.rethrow();
    const py::module_ errors = py::module_::import("rodeo._errors");
    if (error.matches(errors.attr("InputError")))
      throw InputError(py::str(error.value()));
    const auto text =
        errors.attr("describe")(error.value(), error.trace() ? error.trace() : py::none()).cast<std::string>();
    throw PluginError(plugin.empty() ? text : "plugin \"" + plugin + "\" failed: " + text);
  }
  loans.rethrow();
}

} // namespace rodeo::python
