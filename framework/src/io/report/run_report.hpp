#pragma once

#include "io/report/finished_run.hpp"
#include "io/report/section.hpp"

namespace rodeo {

/// `theta` has a raster a section. Every rank must call.
std::string run_report(const FinishedRun& run, const std::string& title, const std::vector<std::string>& warnings,
                       const std::vector<Section>& sections, const std::vector<Raster>& theta);

} // namespace rodeo
