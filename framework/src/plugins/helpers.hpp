#pragma once

#include <filesystem>
#include <string>

// Helpers are the optional libraries in lib/rodeo. They keep MPI and Python out of the kernel.

namespace rodeo {

/// The folder above bin/ and lib/, in the build tree or wherever Rodeo is installed.
std::filesystem::path installation_root();

bool has_helper(const std::string& name);

enum class Symbols { kept, shared };
/// A function of the helper, which is never unloaded. Throws Error if it cannot be loaded.
void* helper_function(const std::string& name, const char* function, Symbols symbols = Symbols::kept);

} // namespace rodeo
