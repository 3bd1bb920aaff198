#pragma once

#include "io/report/drawing.hpp"
#include "io/report/section.hpp"

#include <rodeo/design.hpp>

// Figures as SVG.

namespace rodeo {

class Chart {
public:
  enum class Style { line, area, dots, level };
  struct Series {
    Style style = Style::line;
    std::string colour;
    std::string legend;
    std::vector<std::array<double, 2>> points; ///< for a level, a vertical line, only x counts
    std::vector<std::string> labels = {};      ///< beside dots and levels
  };

  std::string x_title;
  std::string y_title;
  bool log_y = false;
  bool whole_x = false;
  std::vector<Series> series = {};

  std::string svg() const;
};

inline const std::string strong_colour = "#1f5c99";
inline const std::string faint_colour = "#8a8f98";

struct ColourScale {
  Palette palette = Palette::material;
  double low = 0;
  double high = 1;
  std::string title;
  bool shows_beta = false; ///< labels θ as the percentage of β
};
ColourScale material_scale(const Wording& words);

/// A raster on each section, with axes and a colour bar. With a design, strokes show how its layers run.
/// Every rank must call.
std::string field_figure(const std::vector<Section>& sections, const std::vector<Raster>& rasters,
                         const ColourScale& scale, const Wording& words, const Design* design = nullptr);

} // namespace rodeo
