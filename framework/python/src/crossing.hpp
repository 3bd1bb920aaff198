#pragma once

#include "arrays.hpp"

#include <rodeo/error.hpp>

#include <thread>

// Calls between the kernel and Python. The kernel never runs with the GIL held, because its threads may call Python.

namespace rodeo::python {

/// A Python object that any thread may copy and drop.
class Kept {
public:
  explicit Kept(py::object object);
  /// Needs the GIL.
  const py::object& operator*() const { return *object_; }
  const py::object* operator->() const { return object_.get(); }

private:
  std::shared_ptr<py::object> object_;
};

/// Gives up the GIL while it lives.
///
/// Once Python has begun to shut down, it ends any other thread that asks for the GIL, and that aborts a C++ program.
/// So end_kernel_calls() stops all runs before then, and their threads never come back to Python.
class WithoutGil {
public:
  WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

private:
  bool is_outermost_;
  PyThreadState* state_;
};
/// For Python's atexit.
void end_kernel_calls();
bool is_python_ending();

/// Runs `work` without the GIL. Outside a run, its warnings become Python's.
void in_kernel(const std::function<void()>& work);

/// Lends functions to a plugin for the length of one call, as long as what they refer to lives.
class Loans {
public:
  Loans() = default;
  Loans(const Loans&) = delete;
  Loans& operator=(const Loans&) = delete;
  ~Loans() { terms_->borrower = {}; }

  py::cpp_function lend(std::function<py::object(const py::args&)> function) const;
  /// The kernel's own exceptions must reach it unchanged, whatever the plugin made of them.
  void rethrow() const;

private:
  struct Terms {
    std::thread::id borrower = std::this_thread::get_id();
    std::exception_ptr failure;
  };
  std::shared_ptr<Terms> terms_ = std::make_shared<Terms>();
};

/// Runs a plugin's Python code with the GIL. An exception becomes an error with the plugin's name and the traceback;
/// without a name, the caller must say whose it is.
void in_python(const std::string& plugin, const std::function<void(const Loans&)>& work);

} // namespace rodeo::python
