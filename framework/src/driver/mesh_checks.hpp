#pragma once

#include "io/report/finished_run.hpp"

namespace rodeo {

/// Completes the run's estimate of the mesh's error with what only another mesh shows, and warns if it is large.
/// Without `may_solve` it only warns. Every rank must call.
void check_mesh(FinishedRun& run, bool may_solve);

} // namespace rodeo
