#include "io/meshes/raw_mesh.hpp"
#include "mesh/geometry.hpp"
#include "mesh/topology.hpp"

#include <fmt/format.h>
#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace rodeo {
namespace {

using Element = RawMesh::Element;
using Simplex = std::array<Id, 4>;

std::vector<std::vector<std::size_t>> faces_of(Shape shape) {
  if (shape == Shape::pyramid)
    return {{0, 1, 2, 3}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}};
  if (shape == Shape::prism)
    return {{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}};
  return {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}};
}

/// Triangles that meet in corner `first`.
std::vector<Simplex> fan(std::vector<Id> polygon, Id first) {
  std::ranges::rotate(polygon, std::ranges::find(polygon, first));
  std::vector<Simplex> triangles;
  for (std::size_t i = 2; i < polygon.size(); ++i)
    if (polygon[i - 1] != polygon[i] && polygon[i] != first && polygon[i - 1] != first) // a collapsed side
      triangles.push_back({first, polygon[i - 1], polygon[i], 0});
  return triangles;
}

/// Faces are cut through their lowest-numbered corner, so neighbours agree, and a solid is the cone from its own
/// lowest corner. A flat quadrilateral has no neighbour across its diagonal, and takes the better one.
std::vector<Simplex> split(const Element& element, const Mesh& mesh) {
  const auto& c = element.corners;
  const std::vector<Id> corners(c.data(), c.data() + corner_count(element.shape));
  if (corners.size() == dimension_of(element.shape) + 1)
    return {{c[0], c[1], c[2], c[3]}};
  const Id lowest = std::ranges::min(corners);
  if (element.shape == Shape::quadrilateral) {
    const auto balance = [&](std::size_t i) {
      const std::array<Id, 5> around{c[i], c[i + 1], c[i + 2], c[(i + 3) % 4], c[i]};
      return signed_measure(mesh.nodes, around.data(), 2) * signed_measure(mesh.nodes, &around[2], 2);
    };
    return fan(corners, mesh.dimension == 3 ? lowest : c[balance(1) > balance(0) * (1 + 1e-6) ? 1 : 0]);
  }
  std::vector<Simplex> solids;
  for (const std::vector<std::size_t>& face : faces_of(element.shape)) {
    std::vector<Id> polygon;
    std::ranges::transform(face, std::back_inserter(polygon), [&](std::size_t i) { return c[i]; });
    if (std::ranges::count(polygon, lowest) == 0)
      for (const Simplex& triangle : fan(polygon, std::ranges::min(polygon)))
        solids.push_back({triangle[0], triangle[1], triangle[2], lowest});
  }
  return solids;
}

class Builder {
public:
  Builder(RawMesh raw, std::string name) : raw_(std::move(raw)), name_(std::move(name)) {}

  Mesh build() {
    mesh_.dimension = 0;
    for (const Element& element : raw_.elements)
      mesh_.dimension = std::max(mesh_.dimension, dimension_of(element.shape));
    if (mesh_.dimension < 2)
      refuse("the file has no triangles, quadrilaterals or solid cells. It may be cut off; and once there are physical "
             "groups, Gmsh saves only those, so the body needs one too.");
    keep_used_nodes();
    if (mesh_.dimension == 2)
      flatten();
    add_cells();
    const FacetIndex facets(mesh_, name_);
    mesh_.outer.facets = facets.outer();
    add_boundaries(facets);
    return std::move(mesh_);
  }

private:
  [[noreturn]] void refuse(const std::string& problem) const { throw InputError(name_ + ": " + problem); }
  static Span<Id> corners_of(Element& element) { return {element.corners.data(), corner_count(element.shape)}; }

  void keep_used_nodes() {
    std::vector<Id> used;
    std::vector<Id> renumbered(raw_.nodes.size(), UINT32_MAX);
    for (Element& element : raw_.elements)
      for (const Id node : corners_of(element))
        if (dimension_of(element.shape) == mesh_.dimension && std::exchange(renumbered[node], 0) != 0) {
          if (!(length(raw_.nodes[node]) < 1e60))
            refuse(fmt::format("element {} has a corner at {}, which is no usable point.", element.number,
                               show(raw_.nodes[node], 3)));
          used.push_back(node);
        }
    sort_along_curve(raw_.nodes, used);
    for (const Id node : used) {
      renumbered[node] = static_cast<Id>(mesh_.nodes.size());
      mesh_.nodes.push_back(raw_.nodes[node]);
    }
    for (Element& element : raw_.elements)
      for (Id& node : corners_of(element))
        node = renumbered[node];
  }

  /// A flat mesh may lie in any plane.
  void flatten() {
    const Point origin = mesh_.nodes[0];
    const auto furthest = [&](const auto& distance) {
      return difference(*std::ranges::max_element(mesh_.nodes, {}, distance), origin);
    };
    const Point span = furthest([&](const Point& p) { return length(difference(p, origin)); });
    Point normal = cross(span, furthest([&](const Point& p) { return length(cross(span, difference(p, origin))); }));
    if (length(normal) == 0)
      refuse("all nodes lie on one line, so every cell has zero area.");
    normal = scaled(normal, 1 / length(normal));
    const Point bulge = furthest([&](const Point& p) { return std::abs(dot(normal, difference(p, origin))); });
    if (std::abs(dot(normal, bulge)) > 1e-5 * length(span))
      refuse("this is a curved surface: the node at " + show(sum(bulge, origin), 3) +
             " is out of the plane of the others. Rodeo needs a flat 2D mesh or a solid one; for a solid, run gmsh -3 "
             "with a Physical Volume.");
    Point u{1, 0, 0};
    Point v{0, 1, 0};
    if (std::hypot(normal[0], normal[1]) > 1e-5) {
      u = scaled(Point{-normal[1], normal[0], 0}, 1 / std::hypot(normal[0], normal[1]));
      u = scaled(u, u[0] + u[1] < 0 ? -1 : 1);
      v = cross(normal, u);
      v = scaled(v, v[2] < 0 ? -1 : 1);
      warn(name_ + ": the mesh is not parallel to the x-y plane. Formulas and results take x along " + show(u, 3) +
           " and y along " + show(v, 3) + ".");
    }
    for (Point& node : mesh_.nodes)
      node = {dot(node, u), dot(node, v), 0};
  }

  /// The elements of a dimension, with repeats side by side. If none is in a group, their entities serve as groups.
  std::vector<std::pair<std::array<Id, 8>, Element*>> sorted_elements(std::size_t dimension) {
    std::vector<std::pair<std::array<Id, 8>, Element*>> sorted;
    bool has_groups = false;
    for (Element& element : raw_.elements)
      if (dimension_of(element.shape) == dimension) {
        std::array<Id, 8> key{};
        key.fill(UINT32_MAX);
        std::ranges::copy(corners_of(element), key.begin());
        std::ranges::sort(key);
        sorted.emplace_back(key, &element);
        has_groups = has_groups || element.tag;
      }
    const bool has_names =
        std::ranges::any_of(raw_.names, [&](const auto& name) { return std::cmp_equal(name.first.first, dimension); });
    if (has_names && !has_groups && !sorted.empty()) // Entities would get the names of groups with their numbers.
      warn(name_ + ": it names physical groups but puts no element in them, as MSH 2.2 does with Mesh.SaveAll. Save it "
                   "without that option, or as MSH 4.1.");
    for (const auto& [key, element] : sorted)
      if (!has_groups && !has_names && element->entity != 0)
        element->tag = element->entity;
    std::ranges::sort(sorted);
    return sorted;
  }

  void add_simplex(Simplex simplex, const Element& element) {
    double longest = 0;
    for (std::size_t i = 1; i <= mesh_.dimension; ++i)
      longest = std::max(longest, length(difference(mesh_.nodes[simplex[i]], mesh_.nodes[simplex[0]])));
    const double measure = signed_measure(mesh_.nodes, simplex.data(), mesh_.dimension);
    if (std::abs(measure) <= 1e-14 * std::pow(longest, mesh_.dimension))
      refuse_flat(element);
    if (measure < 0)
      std::swap(simplex[0], simplex[1]);
    mesh_.cell_nodes.insert(mesh_.cell_nodes.end(), simplex.data(), simplex.data() + mesh_.corners());
  }

  [[noreturn]] void refuse_flat(const Element& element) const {
    refuse(fmt::format("element {}, at {}, is a zero-volume cell: its corners lie {}. Mesh the part again.",
                       element.number, show(mesh_.nodes[element.corners[0]], mesh_.dimension),
                       mesh_.dimension == 2 ? "on a line" : "in a plane"));
  }

  template <class Group> std::vector<Group> named(std::map<std::int64_t, Group>& groups, std::size_t dimension) {
    std::vector<Group> list;
    for (auto& [tag, group] : groups) {
      group.tag = tag;
      group.name = raw_.names[{dimension, tag}];
      list.push_back(std::move(group));
    }
    return list;
  }

  void add_cells() {
    std::map<std::int64_t, Region> regions;
    const auto sorted = sorted_elements(mesh_.dimension);
    for (std::size_t e = 0, first = 0; e < sorted.size(); ++e) {
      const Element& element = *sorted[e].second;
      if (e == 0 || sorted[e].first != sorted[e - 1].first) {
        first = mesh_.cell_count();
        for (const Simplex& simplex : split(element, mesh_))
          add_simplex(simplex, element);
        if (mesh_.cell_count() == first)
          refuse_flat(element);
      }
      for (std::size_t c = first; element.tag && c < mesh_.cell_count(); ++c)
        if (std::vector<Id>& cells = regions[*element.tag].cells; cells.empty() || cells.back() < c)
          cells.push_back(static_cast<Id>(c));
    }
    mesh_.regions = named(regions, mesh_.dimension);
  }

  void add_boundaries(const FacetIndex& facets) {
    std::map<std::int64_t, Boundary> boundaries;
    for (const auto& [key, element] : sorted_elements(mesh_.dimension - 1))
      for (const Simplex& facet : element->tag ? split(*element, mesh_) : std::vector<Simplex>()) {
        if (facets.contains(facet.data()))
          std::copy_n(facet.begin(), mesh_.dimension, std::back_inserter(boundaries[*element->tag].facets));
        else
          warn(
              fmt::format("{}: parts of boundary {} are no side of any cell, and are left out.", name_, *element->tag));
      }
    mesh_.boundaries = named(boundaries, mesh_.dimension - 1);
  }

  RawMesh raw_;
  std::string name_;
  Mesh mesh_;
};

} // namespace

Mesh to_simplices(RawMesh raw, const std::string& name) { return Builder(std::move(raw), name).build(); }

} // namespace rodeo
