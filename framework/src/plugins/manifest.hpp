#pragma once

#include <rodeo/plugin.hpp>

#include <filesystem>

namespace rodeo {

/// Reads a plugin's manifest without running any of its code. Gives nothing for a library that is no plugin,
/// and throws Error, with the cause, for a file that is no sound library.
std::optional<Manifest> read_manifest(const std::filesystem::path& library);

} // namespace rodeo
