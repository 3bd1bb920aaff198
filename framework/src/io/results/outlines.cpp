#include "io/results/outlines.hpp"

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

} // namespace

std::string part_svg(const Part& part) {
  const Mesh& mesh = part.problem->mesh;
  const Point size = difference(mesh.whole.high, mesh.whole.low);
  // Browsers draw badly in tiny units, so the picture is 1000 wide and the paths keep the mesh's coordinates.
  const double zoom = 1000 / std::max(size[0], size[1]);
  return fmt::format(R"svg(<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}">
<g transform="scale({} {}) translate({} {})">
<path id="alpha" fill="#fcf4c8" d="{}"/>
<path id="beta" fill="#142a5c" d="{}"/>
</g>
</svg>
)svg",
                     zoom * size[0], zoom * size[1], zoom, -zoom, -mesh.whole.low[0], -mesh.whole.high[1],
                     path_of(surface_of(part, 1), mesh.nodes), path_of(surface_of(part, 0), mesh.nodes));
}

std::string part_stl(const Part& part) {
  const std::vector<Point>& nodes = part.problem->mesh.nodes;
  const std::vector<Id> facets = surface_of(part, 0);
  const auto count = static_cast<std::uint32_t>(facets.size() / 3);
  std::string bytes = fmt::format("{:<80}", "Rodeo: the better conductor").append(bytes_of(&count, 1));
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
