#include "io/report/figures.hpp"

#include "base/base64.hpp"
#include "io/report/html.hpp"

#include <fmt/format.h>
#include <rodeo/composites.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// Maps a range of values to a range of SVG coordinates.
struct Axis {
  double low;
  double high;
  double from;
  double to;
  double operator()(double value) const {
    return high > low ? from + (to - from) * (value - low) / (high - low) : (from + to) / 2;
  }
};

std::string text(double x, double y, const std::string& words, const char* anchor, const std::string& more = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" {}>{}</text>)", x, y, anchor, more,
                     escaped(words));
}

std::string upright_text(double x, double y, const std::string& words) {
  return text(x, y, words, "middle", fmt::format("transform=\"rotate(-90 {:.1f} {:.1f})\"", x, y));
}

std::string line(double x, double y, double dx, double dy, const std::string& stroke = "#000", const char* more = "") {
  return fmt::format(R"(<path d="M{:.1f} {:.1f}l{:.1f} {:.1f}" stroke="{}" {}/>)", x, y, dx, dy, stroke, more);
}

std::string axes(const Axis& x, const Axis& y, const std::vector<Tick>& across, const std::vector<Tick>& up,
                 const std::string& x_title, const std::string& y_title) {
  std::string svg =
      fmt::format(R"(<path d="M{} {}H{}V{}H{}Z" fill="none" stroke="#000"/>)", x.from, y.from, x.to, y.to, x.from);
  for (const Tick& tick : across)
    svg += line(x(tick.value), y.from, 0, 4) + text(x(tick.value), y.from + 18, tick.label, "middle");
  double label_width = 0;
  for (const Tick& tick : up) {
    svg += line(x.from, y(tick.value), -4, 0) + text(x.from - 7, y(tick.value) + 4.5, tick.label, "end");
    label_width = std::max(label_width, 7.5 * static_cast<double>(tick.label.size()));
  }
  return svg + text((x.from + x.to) / 2, y.from + 37, x_title, "middle") +
         upright_text(x.from - std::min(70.0, 18 + label_width), (y.from + y.to) / 2, y_title);
}

std::string whole(double width, double height, const std::string& content) {
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img">{}</svg>)", width, height, content);
}

std::string image(const Raster& raster, const ColourScale& scale, const Axis& x, const Axis& y) {
  std::vector<Colour> colours(256);
  for (std::size_t i = 0; i < colours.size(); ++i)
    colours[i] = colour_of(scale.palette, static_cast<double>(i) / 253);
  colours[254] = {156, 156, 156};
  const Axis shade{scale.low, scale.high, 0.5, 253.5};
  std::vector<std::uint8_t> pixels(raster.values.size());
  std::ranges::transform(raster.values, pixels.begin(), [&](double value) {
    const bool is_third = scale.palette == Palette::material && value == third_material_value;
    return static_cast<std::uint8_t>(std::isfinite(value) ? (is_third ? 254 : std::clamp(shade(value), 0.0, 253.0))
                                                          : 255);
  });
  std::string encoded;
  encode_base64(encode_png(pixels.data(), raster.width, raster.height, colours), encoded);
  return fmt::format(
      R"(<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" href="data:image/png;base64,{}"/>)",
      x.from, y.to, x.to - x.from, y.from - y.to, encoded);
}

/// A stroke along the best-conducting direction in the plane, wherever the composite has one.
std::string strokes(const Section& section, const Design& design, const Axis& x, const Axis& y) {
  constexpr std::array<std::array<std::size_t, 3>, 3> entry{{{0, 2, 4}, {2, 1, 5}, {4, 5, 3}}};
  const std::size_t block = std::max(section.pixels(0), section.pixels(1)) / 30;
  const auto component = [&](std::size_t i, std::size_t j) {
    return section.block_means(
        [&](Id c) { return design.conductivity.get(c)[entry[section.axis(i)][section.axis(j)]]; }, block);
  };
  const std::array a{component(0, 0), component(1, 1), component(0, 1)};
  const double pitch = (x.to - x.from) * static_cast<double>(block) / static_cast<double>(section.pixels(0));
  std::string path;
  for (std::size_t row = 0, p = 0; row < a[0].height; ++row)
    for (std::size_t column = 0; column < a[0].width; ++column, ++p) {
      const Spectrum plane = decompose({a[0].values[p], a[1].values[p], a[2].values[p], 0, 0, 0}, 2);
      if (!(plane.values[1] > 1.015 * plane.values[0]))
        continue;
      const double dx = 0.4 * pitch * plane.vectors[1][0];
      const double dy = -0.4 * pitch * plane.vectors[1][1];
      path += fmt::format("M{:.1f} {:.1f}l{:.1f} {:.1f}", x.from + pitch * (static_cast<double>(column) + 0.5) - dx,
                          y.to + pitch * (static_cast<double>(row) + 0.5) - dy, 2 * dx, 2 * dy);
    }
  return fmt::format(
      R"(<path d="{0}" stroke="#fff" stroke-opacity=".6" stroke-width="2"/><path d="{0}" stroke="#111" stroke-width=".9"/>)",
      path);
}

/// Each label goes on the side of its dot that has the most room.
std::string dots(const Chart::Series& series, const Axis& x, const Axis& y) {
  using Place = std::array<double, 2>;
  std::vector<Place> taken;
  std::string svg;
  for (const auto& [px, py] : series.points) {
    taken.push_back({x(px), y(py)});
    svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3.5" fill="{}"/>)", x(px), y(py), series.colour);
  }
  const auto room = [&](const Place& place) {
    double nearest = 11;
    for (const Place& other : taken)
      nearest = std::min(nearest, std::hypot(place[0] - other[0], place[1] - other[1]));
    return nearest;
  };
  for (std::size_t i = 0; i < std::min(series.labels.size(), series.points.size()); ++i) {
    const auto [px, py] = taken[i];
    const std::array<Place, 4> sides{{{px - 13, py}, {px + 13, py}, {px, py - 12}, {px, py + 12}}};
    taken.push_back(std::ranges::max(sides, {}, room));
    svg += text(taken.back()[0], taken.back()[1] + 4, series.labels[i], "middle", R"(font-size="11")");
  }
  return svg;
}

std::string draw(const Chart::Series& series, const Axis& x, const Axis& y, double label_height) {
  using Style = Chart::Style;
  if (series.style == Style::dots)
    return dots(series, x, y);
  std::string svg;
  std::string path;
  for (std::size_t i = 0; i < series.points.size(); ++i) {
    const double px = x(series.points[i][0]);
    const double py = y(series.points[i][1]);
    const std::string label = i < series.labels.size() ? series.labels[i] : "";
    const std::string fill = "fill=\"" + series.colour + "\"";
    if (series.style == Style::level)
      svg += line(px, y.from, 0, y.to - y.from, series.colour, i == 0 ? R"(stroke-dasharray="4 3")" : "") +
             text(px + (i == 0 ? -3 : 3), label_height, label, i == 0 ? "end" : "start",
                  fill + R"( stroke="#fff" stroke-width="3" paint-order="stroke")");
    else
      path += fmt::format("{}{:.1f} {:.1f}", i == 0 ? 'M' : 'L', px, py);
  }
  return svg + fmt::format(R"(<path d="{0}" stroke="{1}" stroke-width="1.6" fill="{2}" fill-opacity=".22"/>)", path,
                           series.colour, series.style == Style::area ? series.colour : "none");
}

} // namespace

std::string Chart::svg() const {
  Axis x{HUGE_VAL, -HUGE_VAL, 82, 455};
  Axis y{HUGE_VAL, -HUGE_VAL, 255, 26};
  std::vector<Series> shown = series;
  for (Series& one : shown) {
    for (auto& point : one.points)
      point[1] = log_y ? std::log10(point[1]) : point[1];
    std::erase_if(one.points, [](const auto& point) { return !std::isfinite(point[0] + point[1]); });
    for (const auto& [px, py] : one.points) {
      x = {std::min(x.low, px), std::max(x.high, px), x.from, x.to};
      y = {std::min(y.low, py), std::max(y.high, py), y.from, y.to};
    }
  }
  if (x.low > x.high)
    x.low = x.high = y.low = y.high = 0;
  const auto widen = [](Axis& axis, bool from_zero) {
    const double margin = 0.06 * (axis.high - axis.low);
    axis.low -= from_zero && axis.low == 0 ? 0 : margin;
    axis.high += margin;
  };
  if (log_y)
    y = {std::floor(y.low), std::floor(y.high) + 1, y.from, y.to};
  else
    widen(y, true);
  if (std::ranges::count(shown, Style::level, &Series::style) > 0) // room for their labels
    y.high *= 1.2;
  widen(x, false);
  std::vector<Tick> across = ticks(x.low, x.high, 4);
  std::vector<Tick> up = ticks(y.low, y.high, 5);
  std::erase_if(across, [&](const Tick& tick) { return whole_x && tick.value != std::round(tick.value); });
  std::erase_if(up, [&](const Tick& tick) { return log_y && tick.value != std::round(tick.value); });
  for (Tick& tick : up)
    tick.label = log_y ? fmt::format("{:g}", std::pow(10, tick.value)) : tick.label;

  std::string content = axes(x, y, across, up, x_title, y_title);
  double legend_at = x.from;
  double label_height = y.to;
  for (const Series& one : shown) {
    label_height += one.style == Style::level ? 15 : 0;
    content += draw(one, x, y, label_height);
    if (!one.legend.empty()) {
      content +=
          line(legend_at, 12, 18, 0, one.colour, R"(stroke-width="3")") + text(legend_at + 23, 16, one.legend, "start");
      legend_at += 150;
    }
  }
  return whole(490, 300, content);
}

ColourScale material_scale(const Wording& words) {
  return {Palette::material, 0, 1, words.has_names ? "share of " + words.beta : "θ, the fraction of α",
          words.has_names};
}

std::string field_figure(const std::vector<Section>& sections, const std::vector<Raster>& rasters,
                         const ColourScale& scale, const Wording& words, const Design* design) {
  double longest = 0;
  double height = 0;
  for (const Section& section : sections) {
    longest = std::max(longest, static_cast<double>(std::max(section.pixels(0), section.pixels(1))));
    height = std::max(height, static_cast<double>(section.pixels(1)));
  }
  const double zoom = (sections.size() > 1 ? 220 : (design != nullptr ? 480 : 300)) / longest;
  const double bottom = 22 + std::max(120.0, zoom * height);
  std::string content;
  double right = 0;
  for (std::size_t i = 0; i < sections.size(); ++i) {
    const Section& section = sections[i];
    const Axis x{section.low(0), section.high(0), right + 80,
                 right + 80 + zoom * static_cast<double>(section.pixels(0))};
    const Axis y{section.low(1), section.high(1), bottom, bottom - zoom * static_cast<double>(section.pixels(1))};
    content += image(rasters[i], scale, x, y) + (design != nullptr ? strokes(section, *design, x, y) : "");
    content += axes(x, y, length_ticks(x.low, x.high, (x.to - x.from) / 85, words.length_factor),
                    length_ticks(y.low, y.high, (y.from - y.to) / 70, words.length_factor), words.axis(section.axis(0)),
                    words.axis(section.axis(1)));
    content += text((x.from + x.to) / 2, y.to - 7, section.caption(words), "middle");
    right = x.to;
  }
  const Axis bar{scale.low, scale.high, bottom, 22};
  Raster ramp{1, 128, {}};
  for (int row = 127; row >= 0; --row)
    ramp.values.push_back(std::lerp(scale.low, scale.high, row / 127.0));
  content += image(ramp, scale, {0, 1, right + 16, right + 30}, bar);
  for (const Tick& tick : ticks(scale.low, scale.high, 5))
    content +=
        line(right + 30, bar(tick.value), 4, 0) +
        text(right + 37, bar(tick.value) + 4.5, scale.shows_beta ? percent(1 - tick.value) : tick.label, "start");
  return whole(right + 112, bottom + 45, content + upright_text(right + 102, (bottom + 22) / 2, scale.title));
}

} // namespace rodeo
