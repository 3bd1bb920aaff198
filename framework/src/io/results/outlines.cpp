#include "io/results/outlines.hpp"

#include "analysis/parts/surfaces.hpp"
#include "base/files.hpp"
#include "mesh/geometry.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

namespace rodeo {
namespace {

/// Joins the edges into closed loops, without the points along straight runs.
std::string path_of(const std::vector<Id>& edges, const std::vector<Point>& nodes) {
  std::multimap<Id, Id> next;
  for (std::size_t k = 0; k < edges.size(); k += 2)
    next.emplace(edges[k], edges[k + 1]);
  std::string path;
  for (auto edge = next.begin(); !next.empty(); edge = next.begin()) {
    path += fmt::format("M{:.9g} {:.9g}", nodes[edge->first][0], nodes[edge->first][1]);
    while (edge != next.end()) {
      const auto [from, to] = *edge;
      next.erase(edge);
      edge = next.find(to);
      const Point along = difference(nodes[to], nodes[from]);
      if (edge != next.end() &&
          std::abs(cross(along, difference(nodes[edge->second], nodes[to]))[2]) > 1e-9 * dot(along, along))
        path += fmt::format("L{:.9g} {:.9g}", nodes[to][0], nodes[to][1]);
    }
    path += "Z\n";
  }
  return path;
}

std::vector<Point> nodes_of(const Part& part, std::optional<double> millimetres) {
  std::vector<Point> nodes = part.problem->mesh.nodes;
  for (Point& node : nodes)
    node = scaled(node, millimetres.value_or(1));
  return nodes;
}

} // namespace

std::string part_svg(const Part& part, std::optional<double> millimetres) {
  const Mesh::Whole& whole = part.problem->mesh.whole;
  const std::vector<Point> nodes = nodes_of(part, millimetres);
  const Point low = scaled(whole.low, millimetres.value_or(1));
  const Point size = scaled(difference(whole.high, whole.low), millimetres.value_or(1));
  // Browsers draw badly in tiny units, so a picture without any is 1000 wide.
  const double zoom = millimetres ? 1 : 1000 / std::max(size[0], size[1]);
  const auto path = [&](double theta) { return path_of(surface_of(*part.problem, part.design, theta), nodes); };
  return fmt::format(R"svg(<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg"{} viewBox="0 0 {:.9g} {:.9g}">
<g transform="scale({} {}) translate({:.9g} {:.9g})">
<path id="alpha" fill="#fcf4c8" d="{}"/>
<path id="beta" fill="#142a5c" d="{}"/>
</g>
</svg>
)svg",
                     millimetres ? fmt::format(R"( width="{:.9g}mm" height="{:.9g}mm")", size[0], size[1]) : "",
                     zoom * size[0], zoom * size[1], zoom, -zoom, 0 - low[0], -low[1] - size[1], path(1), path(0));
}

std::string part_stl(const Part& part, std::optional<double> millimetres) {
  const std::vector<Point> nodes = nodes_of(part, millimetres);
  const std::vector<Id> facets = surface_of(*part.problem, part.design, 0);
  const auto count = static_cast<std::uint32_t>(facets.size() / 3);
  std::string bytes =
      fmt::format("{:<80}", millimetres ? "Rodeo: the better conductor, in mm" : "Rodeo: the better conductor")
          .append(bytes_of(&count, 1));
  for (std::size_t k = 0; k < facets.size(); k += 3) {
    const std::array corners{nodes[facets[k]], nodes[facets[k + 1]], nodes[facets[k + 2]]};
    const Point normal = cross(difference(corners[1], corners[0]), difference(corners[2], corners[0]));
    for (const Point& vector : {scaled(normal, 1 / length(normal)), corners[0], corners[1], corners[2]}) {
      const std::array narrow{static_cast<float>(vector[0]), static_cast<float>(vector[1]),
                              static_cast<float>(vector[2])};
      bytes += bytes_of(narrow.data(), 3);
    }
    bytes.append(2, '\0');
  }
  return bytes;
}

} // namespace rodeo
