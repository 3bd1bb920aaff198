#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

// What the PNG and the report's figures share.

namespace rodeo {

struct Tick {
  double value;
  std::string label;
};
/// Round values from low to high, about `wanted` of them.
std::vector<Tick> ticks(double low, double high, double wanted);

/// The same for a side of the mesh, labelled in a unit of which the mesh's holds `factor`.
std::vector<Tick> length_ticks(double low, double high, double wanted, double factor);

using Colour = std::array<std::uint8_t, 3>;
enum class Palette { material, heat };
/// For a share from 0 to 1. Lightness rises steadily, so the scales survive printing in grey.
Colour colour_of(Palette palette, double share);

/// Each pixel is an index into `colours`, whose last entry is transparent.
std::string encode_png(const std::uint8_t* pixels, std::size_t width, std::size_t height,
                       const std::vector<Colour>& colours);

} // namespace rodeo
