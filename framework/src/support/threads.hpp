#pragma once

#include <cstddef>

namespace rodeo {

/// The cores that this process may use, or OMP_NUM_THREADS, until set_thread_count is called.
std::size_t thread_count();
void set_thread_count(std::size_t count);

} // namespace rodeo
