#pragma once

#include <rodeo/parameters.hpp>

/// Rises when built plugins must be compiled again. Their source keeps working.
#ifndef RODEO_ABI
#define RODEO_ABI 3
#endif

namespace rodeo {

/// The base of the six interfaces. An implementation also has
///   static void declare(rodeo::Declaration&);   and a constructor from   const rodeo::Parameters&.
class Plugin {
public:
  Plugin() = default;
  Plugin(const Plugin&) = delete;
  Plugin& operator=(const Plugin&) = delete;
  virtual ~Plugin() = default;
};

/// Plain bytes in a section of their own. Rodeo reads them from the file, so it never loads a library that it
/// does not need, or one of another ABI. This layout never changes.
struct Manifest {
  std::uint32_t abi;
  std::uint32_t kind;
  char name[64];    // NOLINT(modernize-avoid-c-arrays): filled from a string literal at compile time
  char version[32]; // NOLINT(modernize-avoid-c-arrays)
};

enum class Kind : std::uint32_t { solver, model, sampler, objective, risk, updater };

} // namespace rodeo

#define RODEO_ENTRY extern "C" __attribute__((visibility("default"), used))

/// Makes this shared library the plugin `name`, as in RODEO_PLUGIN(Cvar, "cvar", "1.0").
#define RODEO_PLUGIN(Class, name, version)                                                                             \
  RODEO_ENTRY __attribute__((section(".rodeo_manifest")))                                                              \
  const rodeo::Manifest rodeo_manifest = {RODEO_ABI, static_cast<std::uint32_t>(Class::kind), name, version};          \
  RODEO_ENTRY void rodeo_declare(rodeo::Declaration* plugin) { Class::declare(*plugin); }                              \
  RODEO_ENTRY rodeo::Plugin* rodeo_create(const rodeo::Parameters* parameters) { return new Class(*parameters); }
