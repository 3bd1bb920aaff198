#include "io/report/drawing.hpp"

#include <fmt/format.h>
#include <png.h>
#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {

std::vector<Tick> ticks(double low, double high, double wanted) {
  const double size = std::max(std::abs(low), std::abs(high));
  if (!(high - low > 1e-12 * size))
    return {{low, show(low)}};
  const double rough = (high - low) / std::max(wanted, 1.0);
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  double step = 10 * decade;
  for (const double factor : {5, 2, 1})
    step = 1.4 * factor * decade >= rough ? factor * decade : step;
  const int digits = std::max(3, static_cast<int>(std::ceil(std::log10(size / step))) + 2);
  std::vector<Tick> marks;
  for (auto k = static_cast<std::int64_t>(std::ceil(low / step - 1e-9)); static_cast<double>(k) <= high / step + 1e-9;
       ++k) {
    const double value = static_cast<double>(k) * step;
    marks.push_back({value, fmt::format("{:.{}g}", value, size < 1e5 ? std::max(digits, 5) : digits)});
  }
  return marks;
}

std::vector<Tick> length_ticks(double low, double high, double wanted, double factor) {
  std::vector<Tick> marks = ticks(factor * low, factor * high, wanted);
  for (Tick& mark : marks)
    mark.value /= factor;
  return marks;
}

Colour colour_of(Palette palette, double share) {
  using Stops = std::array<Colour, 5>;
  static constexpr Stops material{{{20, 42, 92}, {42, 104, 150}, {96, 164, 166}, {188, 210, 160}, {252, 244, 200}}};
  static constexpr Stops heat{{{24, 16, 56}, {112, 34, 112}, {200, 68, 76}, {246, 152, 48}, {252, 244, 176}}};
  const Stops& stops = palette == Palette::material ? material : heat;
  const double place = 4 * (share > 0 ? std::min(share, 1.0) : 0);
  const std::size_t stop = std::min<std::size_t>(3, static_cast<std::size_t>(place));
  Colour colour{};
  for (std::size_t i = 0; i < 3; ++i)
    colour[i] = static_cast<std::uint8_t>(stops[stop][i] +
                                          (place - static_cast<double>(stop)) * (stops[stop + 1][i] - stops[stop][i]));
  return colour;
}

std::string encode_png(const std::uint8_t* pixels, std::size_t width, std::size_t height,
                       const std::vector<Colour>& colours) {
  std::vector<std::array<std::uint8_t, 4>> table;
  table.reserve(colours.size());
  for (const Colour& colour : colours)
    table.push_back({colour[0], colour[1], colour[2], static_cast<std::uint8_t>(&colour == &colours.back() ? 0 : 255)});
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = static_cast<png_uint_32>(width);
  image.height = static_cast<png_uint_32>(height);
  image.format = PNG_FORMAT_RGBA_COLORMAP;
  image.colormap_entries = static_cast<png_uint_32>(table.size());
  image.flags = PNG_IMAGE_FLAG_FAST;
  png_alloc_size_t size = 2 * (width + 1) * height + 4096;
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels, 0, table.data()) == 0)
    throw Error(std::string("cannot encode a picture: ") + image.message);
  bytes.resize(size);
  return bytes;
}

} // namespace rodeo
