#include "plugins/helpers.hpp"

#include <boost/dll/runtime_symbol_info.hpp>
#include <boost/dll/shared_library.hpp>
#include <rodeo/error.hpp>

#include <dlfcn.h>

namespace rodeo {
namespace {

namespace fs = std::filesystem;
namespace dll = boost::dll;

fs::path path_of(const std::string& helper) { return installation_root() / "lib" / "rodeo" / (helper + ".so"); }

} // namespace

fs::path installation_root() {
  return fs::canonical(dll::symbol_location(installation_root)).parent_path().parent_path();
}

bool has_helper(const std::string& name) { return fs::exists(path_of(name)); }

void* helper_function(const std::string& name, const char* function, Symbols symbols) {
  const int mode = RTLD_NOW | RTLD_NODELETE | (symbols == Symbols::shared ? RTLD_GLOBAL : RTLD_LOCAL);
  try {
    const dll::shared_library library(path_of(name), static_cast<dll::load_mode::type>(mode));
    return reinterpret_cast<void*>(&library.get<void()>(function));
  } catch (const std::system_error& error) {
    throw Error(path_of(name).string() + " cannot be loaded: " + error.what());
  }
}

} // namespace rodeo
