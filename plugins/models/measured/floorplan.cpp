#include "floorplan.hpp"

#include "base/tables/fields.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace rodeo::models {
namespace {

struct Vertex {
  std::array<double, 4> hats{};
  std::array<double, 4> depths{}; ///< inside each of the rectangle's sides
};

/// Cuts a simplex where an edge crosses a side, until each piece is inside or outside.
void clip(std::array<Vertex, 4> simplex, std::size_t corners, double measure, std::size_t side,
          std::array<double, 4>& integrals) {
  for (; side < 4; ++side) {
    const auto [outer, inner] = std::ranges::minmax_element(simplex.begin(), simplex.begin() + corners, {},
                                                            [&](const Vertex& v) { return v.depths[side]; });
    if (inner->depths[side] <= 0)
      return;
    if (outer->depths[side] >= 0)
      continue;
    const double t = inner->depths[side] / (inner->depths[side] - outer->depths[side]);
    Vertex cut;
    for (std::size_t k = 0; k < 4; ++k) {
      cut.hats[k] = std::lerp(inner->hats[k], outer->hats[k], t);
      cut.depths[k] = k == side ? 0 : std::lerp(inner->depths[k], outer->depths[k], t);
    }
    const Vertex kept = std::exchange(*outer, cut);
    clip(simplex, corners, measure * t, side, integrals);
    *outer = kept;
    *inner = cut;
    return clip(simplex, corners, measure * (1 - t), side, integrals);
  }
  for (std::size_t v = 0; v < corners; ++v)
    for (std::size_t i = 0; i < corners; ++i)
      integrals[i] += measure * simplex[v].hats[i] / static_cast<double>(corners);
}

/// Without a comment. That starts at a # which opens a field or follows a number, but not at one inside a name.
std::vector<std::string> fields_of(std::string_view line) {
  std::vector<std::string> fields = tables::take_record(line, ' ');
  for (std::size_t i = 0; i < fields.size(); ++i)
    if (const std::size_t mark = fields[i].find('#'); mark == 0 || (i > 1 && mark != std::string::npos)) {
      fields[i].resize(mark);
      fields.resize(mark == 0 ? i : i + 1);
    }
  return fields;
}

} // namespace

std::vector<Rectangle> parse_floorplan(const std::string& text, const std::string& name) {
  std::vector<Rectangle> rectangles;
  std::set<std::string> names;
  std::vector<std::pair<std::size_t, std::vector<std::string>>> connections; // with their lines
  const std::string form =
      "a block needs a name, a positive width and height, a left x and a bottom y, separated by spaces or tabs.";
  std::string_view rest = text;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    const std::vector<std::string> fields = fields_of(line);
    if (fields.empty())
      continue;
    if (fields.size() == 3) {
      connections.emplace_back(number, fields);
      continue;
    }
    const std::string place = name + ": line " + std::to_string(number) + ": ";
    std::array<double, 4> values{};
    for (std::size_t i = 0; i < 4; ++i) {
      const auto value =
          i + 1 < fields.size()
              ? tables::parse_number(fields[i + 1], fields[i + 1].find(',') == std::string::npos ? '.' : ',')
              : std::nullopt;
      if (!value || (i < 2 && *value <= 0))
        throw InputError(place + form);
      values[i] = *value;
    }
    if (!names.insert(fields[0]).second)
      throw InputError(place + "the block " + fields[0] + " is listed twice.");
    rectangles.push_back({fields[0], {values[2], values[3]}, {values[2] + values[0], values[3] + values[1]}});
  }
  for (const auto& [number, fields] : connections) // Only their names tell them from blocks that are cut short.
    if (!names.contains(fields[0]) || !names.contains(fields[1]))
      throw InputError(name + ": line " + std::to_string(number).append(": ").append(form) +
                       " A connection needs two listed blocks and a number.");
  if (rectangles.empty())
    throw InputError(name + ": the floorplan has no blocks.");
  return rectangles;
}

std::array<double, 4> overlap(const Mesh& mesh, std::size_t cell, const Rectangle& rectangle) {
  std::array<Vertex, 4> simplex{};
  for (std::size_t v = 0; v < mesh.corners(); ++v) {
    const Point& p = mesh.nodes[mesh.cell(cell)[v]];
    simplex[v].hats[v] = 1;
    simplex[v].depths = {p[0] - rectangle.low[0], rectangle.high[0] - p[0], p[1] - rectangle.low[1],
                         rectangle.high[1] - p[1]};
  }
  std::array<double, 4> integrals{};
  clip(simplex, mesh.corners(), mesh.measures[cell], 0, integrals);
  return integrals;
}

} // namespace rodeo::models
