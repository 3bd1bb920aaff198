#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo::models {

struct Rectangle {
  std::string name;
  std::array<double, 2> low{};
  std::array<double, 2> high{};
};

/// HotSpot's .flp: a line a block, with its name, width, height, left x and bottom y. Connections between blocks
/// are passed over.
std::vector<Rectangle> parse_floorplan(const std::string& text, const std::string& name);

/// ∫ φ_i over the part of a cell that lies in the rectangle, for each corner i. In 3D the rectangle extends along z.
std::array<double, 4> overlap(const Mesh& mesh, std::size_t cell, const Rectangle& rectangle);

} // namespace rodeo::models
