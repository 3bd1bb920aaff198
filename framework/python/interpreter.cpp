// Starts Python inside a program that is not Python, and imports rodeo there. The interpreter then stays to the end.
#include <Python.h>
#include <rodeo/plugin.hpp>

#include <csignal>
#include <filesystem>
#include <thread>

namespace {

namespace fs = std::filesystem;

void initialize() {
  PyPreConfig encoding;
  PyPreConfig_InitPythonConfig(&encoding);
  encoding.configure_locale = 0; // The locale, the signals and the output belong to the host.
  encoding.utf8_mode = 1;
  PyStatus status = Py_PreInitialize(&encoding);
  PyConfig config;
  PyConfig_InitPythonConfig(&config);
  config.install_signal_handlers = 0;
  config.buffered_stdio = 0;
  config.write_bytecode = 0;
  // From this path Python finds its packages, also those of a virtual environment.
  const char* chosen = std::getenv("RODEO_INTERPRETER");
  if (chosen != nullptr && !fs::exists(chosen))
    throw rodeo::Error(std::string("RODEO_INTERPRETER is ") + chosen + ", but there is no such file.");
  if (PyStatus_Exception(status) == 0)
    status = PyConfig_SetBytesString(&config, &config.program_name, chosen != nullptr ? chosen : RODEO_INTERPRETER);
  if (PyStatus_Exception(status) == 0)
    status = Py_InitializeFromConfig(&config);
  PyConfig_Clear(&config);
  if (PyStatus_Exception(status) != 0)
    throw rodeo::Error(std::string("Python does not start: ") + (status.err_msg != nullptr ? status.err_msg : "") +
                       ".");
  PyEval_SaveThread();
  // Only then are a plugin's open files written out. On another thread, Python would wait for this one.
  static const std::thread::id starter = std::this_thread::get_id();
  std::atexit([] {
    if (Py_IsInitialized() != 0 && std::this_thread::get_id() == starter) {
      PyGILState_Ensure();
      Py_FinalizeEx();
    }
  });
}

/// Its place in a build tree, in an installation, and in a wheel.
fs::path find_package(const fs::path& root) {
  for (const fs::path& folder : {root / "python/rodeo", root / "lib/python3/dist-packages/rodeo", root.parent_path()})
    if (fs::exists(folder / "_loading.py"))
      return folder;
  throw rodeo::Error("the Python module is missing from " + root.string() + ".");
}

// By its place, since the folder around it may hold the packages of another environment.
constexpr const char* import_script = R"(
import importlib.util, sys
try:
    spec = importlib.util.spec_from_file_location("rodeo", package + "/__init__.py")
    sys.modules["rodeo"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["rodeo"])
except BaseException as error:
    failure = f"{sys.executable} cannot import rodeo: {error}. RODEO_INTERPRETER can name another Python of this version."
)";

} // namespace

RODEO_ENTRY void rodeo_start_python(const char* installation_root) {
  const fs::path package = find_package(installation_root);
  if (Py_IsInitialized() == 0)
    initialize();
  const PyGILState_STATE gil = PyGILState_Ensure();
  PyObject* names = Py_BuildValue("{sN}", "package", PyUnicode_DecodeFSDefault(package.c_str()));
  struct sigaction on_interrupt {}; // Importing Python's module `signal` would take it over.
  sigaction(SIGINT, nullptr, &on_interrupt);
  Py_XDECREF(PyRun_String(import_script, Py_file_input, names, names));
  sigaction(SIGINT, &on_interrupt, nullptr);
  PyObject* failure = PyDict_GetItemString(names, "failure");
  const char* text = failure != nullptr ? PyUnicode_AsUTF8(failure) : nullptr;
  const std::string message = text != nullptr ? text : "";
  PyErr_Clear();
  Py_DECREF(names);
  PyGILState_Release(gil);
  if (!message.empty())
    throw rodeo::Error(message);
}
