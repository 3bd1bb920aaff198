#pragma once

#include "output/results.hpp"
#include "output/section.hpp"

namespace rodeo {

struct NodalField {
  std::string name;
  std::vector<double> values;
};
/// A state's mean, deviation and mean over the tail.
using StateFields = std::array<NodalField, 3>;

/// `theta` has a raster a section. Every rank must call.
std::string run_report(const FinishedRun& run, const std::vector<Section>& sections, const std::vector<Raster>& theta,
                       const std::vector<StateFields>& states);

} // namespace rodeo
