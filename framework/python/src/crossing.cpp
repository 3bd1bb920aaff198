#include "crossing.hpp"

#include "base/context.hpp"
#include "base/loaded.hpp"

#include <atomic>
#include <pthread.h>

namespace rodeo::python {
namespace {

std::atomic<int> kernel_calls = 0;
std::atomic<std::thread::id> ending_thread;

void sleep_if_python_ends() {
  while (is_python_ending())
    std::this_thread::sleep_for(std::chrono::hours(1));
}

} // namespace

bool is_python_ending() {
  const std::thread::id ending = ending_thread;
  return ending != std::thread::id() && ending != std::this_thread::get_id();
}

WithoutGil::WithoutGil() : is_outermost_(Context::current() == nullptr), state_(PyEval_SaveThread()) {
  [[maybe_unused]] static const int once = pthread_atfork(nullptr, nullptr, [] { kernel_calls = 0; });
  if (is_outermost_) {
    sleep_if_python_ends();
    ++kernel_calls;
  }
}

WithoutGil::~WithoutGil() {
  if (is_outermost_ && is_python_ending()) {
    --kernel_calls;
    sleep_if_python_ends();
  }
  PyEval_RestoreThread(state_);
  kernel_calls -= is_outermost_ ? 1 : 0;
}

void end_kernel_calls() {
  constexpr double patience = 20; // in seconds; a callback may be waiting for what will never come
  ending_thread = std::this_thread::get_id();
  const py::gil_scoped_release released;
  for (const Stopwatch clock; kernel_calls > 0 && clock.seconds() < patience;)
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
}

Kept::Kept(py::object object)
    : object_(new py::object(std::move(object)), [](py::object* kept) {
        if (Py_IsInitialized() == 0)
          return;
        const py::gil_scoped_acquire gil;
        delete kept;
      }) {}

void in_kernel(const std::function<void()>& work) {
  if (Context::current() != nullptr) {
    const WithoutGil released;
    return work();
  }
  Context context(1);
  {
    const WithoutGil released;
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
