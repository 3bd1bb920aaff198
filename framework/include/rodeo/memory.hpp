#pragma once

#include <string>

namespace rodeo {

/// Call before a large allocation. Throws InputError if `bytes` exceed what this process may use.
/// The message reads "<what> would need about N GB of memory, ... <remedy>".
void require_memory(double bytes, const std::string& what, const std::string& remedy);

} // namespace rodeo
