#pragma once

#include <string>

namespace rodeo {

/// Call before a large allocation. Throws InputError if `bytes` exceed what this process may use.
/// Under MPI, each rank on the same machine is taken to need as much.
/// The message reads "<what> would need about N GB of memory, ... <remedy>".
void require_memory(double bytes, const std::string& what, const std::string& remedy);

} // namespace rodeo
