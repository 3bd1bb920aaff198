#pragma once

#include <cstddef>

namespace rodeo {

/// OMP_NUM_THREADS, or else the cores that this process may use, within its CPU quota.
std::size_t available_threads();
/// The threads of the current run; 1 outside a run.
std::size_t thread_count();

} // namespace rodeo
