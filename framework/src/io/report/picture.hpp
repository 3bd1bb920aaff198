#pragma once

#include "io/report/section.hpp"

#include <rodeo/composites.hpp>

namespace rodeo {

/// A PNG of θ on each section, with axes and a colour bar.
std::string draw_design(const std::vector<Section>& sections, const std::vector<Raster>& theta,
                        const Composites& materials, const Wording& words, const std::string& title);

} // namespace rodeo
