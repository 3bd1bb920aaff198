#pragma once

#include "io/report/finished_run.hpp"

namespace rodeo {

/// Makes and analyses the part of an optimised design, and warns of what it falls short in. Can throw Interruption.
Part finished_part(const FinishedRun& run);

} // namespace rodeo
