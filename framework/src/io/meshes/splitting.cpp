#include "io/meshes/splitting.hpp"

#include "mesh/geometry.hpp"

#include <algorithm>

namespace rodeo {
namespace {

using Element = RawMesh::Element;

std::vector<Id> corners_of(const Element& element) {
  return {element.corners.data(), element.corners.data() + corner_count(element.shape)};
}

/// Without the repeats of a collapsed element.
std::vector<Id> distinct(std::vector<Id> corners) {
  std::ranges::sort(corners);
  corners.erase(std::unique(corners.begin(), corners.end()), corners.end());
  return corners;
}

/// Triangles from `apex` to each side of the polygon that does not hold it.
std::vector<Simplex> fan(std::vector<Id> polygon, Id apex) {
  std::ranges::rotate(polygon, std::ranges::find(polygon, apex));
  std::vector<Simplex> triangles;
  for (std::size_t i = 0; i < polygon.size(); ++i)
    if (const Id a = polygon[i], b = polygon[(i + 1) % polygon.size()]; a != b && a != apex && b != apex)
      triangles.push_back({apex, a, b, 0});
  return triangles;
}

} // namespace

const std::vector<std::vector<std::size_t>>& sides_of(Shape shape) {
  static const std::array<std::vector<std::vector<std::size_t>>, 8> sides{{
      {},
      {},
      {{0, 1}, {1, 2}, {2, 0}},
      {{0, 1}, {1, 2}, {2, 3}, {3, 0}},
      {{0, 1, 2}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}},
      {{0, 1, 2, 3}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}},
      {{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}},
      {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}},
  }};
  return sides[static_cast<std::size_t>(shape)];
}

bool is_flat(const Mesh& mesh, const Simplex& simplex) {
  double longest = 0;
  for (std::size_t i = 1; i <= mesh.dimension; ++i)
    longest = std::max(longest, length(difference(mesh.nodes[simplex[i]], mesh.nodes[simplex[0]])));
  return std::abs(signed_measure(mesh.nodes, simplex.data(), mesh.dimension)) <=
         1e-14 * std::pow(longest, mesh.dimension);
}

Splitter::Splitter(Mesh& mesh, const std::vector<const Element*>& cells) : mesh_(mesh) {
  std::vector<const Element*> due;
  std::ranges::copy_if(cells, std::back_inserter(due), [&](const Element* cell) {
    return cell->shape > Shape::tetrahedron && is_folded(split(*cell));
  });
  if (due.empty())
    return;
  std::multimap<Polygon, const Element*> neighbours; // by their four-sided faces
  for (const Element* cell : cells)
    for (const Polygon& face : faces(*cell))
      if (Polygon key = distinct(face); key.size() == 4)
        neighbours.emplace(std::move(key), cell);
  while (!due.empty()) {
    const Element& solid = *due.back();
    due.pop_back();
    if (!is_folded(split(solid)))
      continue;
    for (const Polygon& face : faces(solid)) {
      if (distinct(face).size() < 4 || centre_of(face))
        continue;
      add_centre(face);
      for (auto [entry, end] = neighbours.equal_range(distinct(face)); entry != end; ++entry) {
        add_centre(corners_of(*entry->second));
        due.push_back(entry->second);
      }
    }
    move_centre(solid);
  }
}

std::vector<Splitter::Polygon> Splitter::faces(const Element& solid) const {
  std::vector<Polygon> polygons;
  for (const std::vector<std::size_t>& side : sides_of(solid.shape))
    std::ranges::transform(side, std::back_inserter(polygons.emplace_back()),
                           [&](std::size_t i) { return solid.corners[i]; });
  return polygons;
}

std::optional<Id> Splitter::centre_of(const Polygon& corners) const {
  const auto found = centres_.empty() ? centres_.end() : centres_.find(distinct(corners));
  return found == centres_.end() ? std::nullopt : std::optional(found->second);
}

void Splitter::add_centre(const Polygon& corners) {
  const Polygon key = distinct(corners);
  if (!centres_.emplace(key, static_cast<Id>(mesh_.nodes.size())).second)
    return;
  Point middle{};
  for (const Id node : key)
    middle = sum(middle, scaled(mesh_.nodes[node], 1 / static_cast<double>(key.size())));
  mesh_.nodes.push_back(middle);
}

/// A twisted solid may not be seen whole from its centre. Stepping towards the hidden faces finds a point that does.
void Splitter::move_centre(const Element& solid) {
  constexpr int most_steps = 500;
  const std::optional<Id> centre = centre_of(corners_of(solid));
  const std::vector<Simplex> simplices = split(solid);
  const auto volume = [&](const Simplex& simplex) { return signed_measure(mesh_.nodes, simplex.data(), 3); };
  double mean = 0;
  for (const Simplex& simplex : simplices)
    mean += volume(simplex) / static_cast<double>(simplices.size());
  for (int step = 0; centre && mean != 0 && step < most_steps; ++step) {
    const Simplex& worst = *std::ranges::min_element(simplices, {}, [&](const Simplex& s) { return volume(s) / mean; });
    const double wanted = 0.2 * mean / (1 + step);
    if (volume(worst) / wanted > 0.5)
      break;
    const Point normal = cross(difference(mesh_.nodes[worst[1]], mesh_.nodes[worst[0]]),
                               difference(mesh_.nodes[worst[2]], mesh_.nodes[worst[0]]));
    if (dot(normal, normal) > 0)
      mesh_.nodes[*centre] =
          sum(mesh_.nodes[*centre], scaled(normal, 6 * (wanted - volume(worst)) / dot(normal, normal)));
  }
}

std::vector<Simplex> Splitter::triangles(const Polygon& face) const {
  return fan(face, centre_of(face).value_or(std::ranges::min(face)));
}

std::vector<Simplex> Splitter::split(const Element& element) const {
  const auto& c = element.corners;
  const Polygon corners = corners_of(element);
  if (corners.size() == dimension_of(element.shape) + 1)
    return {{c[0], c[1], c[2], c[3]}};
  if (element.shape == Shape::quadrilateral && mesh_.dimension == 3)
    return triangles(corners);
  if (element.shape == Shape::quadrilateral) { // It has no neighbour across its diagonal, and takes the better one.
    const auto balance = [&](std::size_t i) {
      const std::array<Id, 5> around{c[i], c[i + 1], c[i + 2], c[(i + 3) % 4], c[i]};
      return signed_measure(mesh_.nodes, around.data(), 2) * signed_measure(mesh_.nodes, &around[2], 2);
    };
    return fan(corners, c[balance(1) > balance(0) * (1 + 1e-6) ? 1 : 0]);
  }
  const Id apex = centre_of(corners).value_or(std::ranges::min(corners));
  std::vector<Simplex> solids;
  const std::vector<Polygon> polygons = faces(element);
  for (std::size_t i = 0; i < polygons.size(); ++i)
    if (std::ranges::count(polygons[i], apex) == 0)
      for (const Simplex& triangle : triangles(polygons[i]))
        solids.push_back({triangle[i == 0 ? 1 : 0], triangle[i == 0 ? 0 : 1], triangle[2], apex});
  return solids;
}

/// The two ways to cut a warped face miss it by the same volume, to either side.
double Splitter::true_volume(const Element& solid) const {
  double volume = 0;
  const std::vector<Polygon> polygons = faces(solid);
  for (std::size_t i = 0; i < polygons.size(); ++i)
    for (const Id apex : {polygons[i][0], polygons[i][1]})
      for (Simplex cone : fan(polygons[i], apex)) {
        cone[3] = solid.corners[0];
        volume += signed_measure(mesh_.nodes, cone.data(), 3) * (i == 0 ? -0.5 : 0.5);
      }
  return std::abs(volume);
}

bool Splitter::is_folded(const std::vector<Simplex>& simplices) const {
  const auto is_positive = [&](const Simplex& simplex) {
    return signed_measure(mesh_.nodes, simplex.data(), mesh_.dimension) > 0;
  };
  return std::ranges::any_of(simplices, [&](const Simplex& simplex) {
    return is_flat(mesh_, simplex) || is_positive(simplex) != is_positive(simplices[0]);
  });
}

} // namespace rodeo
