#pragma once

#include "io/report/finished_run.hpp"

namespace rodeo {

/// An SVG of a 3D design, seen at a slant: the better conductor and the third materials shaded, inside the faint body,
/// with the hottest point marked. Every rank must call.
std::string solid_view(const FinishedRun& run);

} // namespace rodeo
