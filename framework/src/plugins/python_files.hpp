#pragma once

#include <rodeo/options.hpp>

#include <filesystem>

// Plugins in .py files. The kernel finds them by their text, and leaves running them to the Python module.

namespace rodeo {

struct PythonClass {
  std::string name;
  std::optional<Kind> kind; ///< if the class derives straight from an interface
};

/// The classes under a line `@rodeo.plugin("NAME")`. It runs none of the file.
/// Throws Error if the file cannot be read, or does not write a name out.
std::vector<PythonClass> classes_in(const std::filesystem::path& file);

using PythonLoader = PluginFactory (*)(const std::string& file, const std::string& name);
/// The module calls this when it is imported.
void set_python_loader(PythonLoader loader);

/// Runs the file. In a program that is not Python, it first starts an interpreter.
PluginFactory open_python_file(const std::filesystem::path& file, const std::string& name);

} // namespace rodeo
