#include "io/meshes/splitting.hpp"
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

class Builder {
public:
  Builder(RawMesh raw, std::string name, Order order) : raw_(std::move(raw)), name_(std::move(name)), order_(order) {}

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
    const auto cells = sorted_elements(mesh_.dimension);
    std::vector<const Element*> each_once;
    for (std::size_t e = 0; e < cells.size(); ++e)
      if (e == 0 || cells[e].first != cells[e - 1].first)
        each_once.push_back(cells[e].second);
    const Splitter splitter(mesh_, each_once);
    add_cells(cells, splitter);
    warn_of_twisted_solids(each_once, splitter);
    const FacetIndex facets(mesh_, name_);
    mesh_.outer.facets = facets.outer();
    add_boundaries(facets, splitter);
    note_unusable_groups();
    return std::move(mesh_);
  }

private:
  using Sorted = std::vector<std::pair<std::array<Id, 8>, Element*>>;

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
    if (order_ == Order::local)
      sort_along_curve(raw_.nodes, used);
    else
      std::ranges::sort(used);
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
    const auto is_off_plane = [&](const Point& p) {
      return std::abs(dot(normal, difference(p, origin))) > 1e-3 * length(span);
    };
    if (raw_.mentions_solid || (!raw_.names.empty() && raw_.names.rbegin()->first.first == 3) ||
        std::ranges::any_of(raw_.nodes, is_off_plane))
      warn(name_ +
           ": the file is of a solid, but has no cells in its volume, so one flat face is solved as a 2D body. For the "
           "solid, run gmsh -3, and give it a Physical Volume.");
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
  Sorted sorted_elements(std::size_t dimension) {
    Sorted sorted;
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
    return order_ == Order::local ? std::move(sorted) : by_first_mention(sorted);
  }

  static Sorted by_first_mention(const Sorted& sorted) {
    std::vector<std::pair<const Element*, std::size_t>> places;
    for (std::size_t e = 0; e < sorted.size(); ++e)
      places.emplace_back(e > 0 && sorted[e].first == sorted[e - 1].first ? places.back().first : sorted[e].second, e);
    std::ranges::sort(places);
    Sorted given;
    for (const auto& [first, e] : places)
      given.push_back(sorted[e]);
    return given;
  }

  void add_simplices(const Element& element, const Splitter& splitter) {
    const std::vector<Simplex> simplices = splitter.split(element);
    if (std::ranges::all_of(simplices, [&](const Simplex& simplex) { return is_flat(mesh_, simplex); }))
      refuse_flat(element);
    if (splitter.is_folded(simplices))
      refuse(fmt::format(
          "element {}, at {}, is folded over, so that its parts overlap or have zero volume. Mesh the part again.",
          element.number, show(mesh_.nodes[element.corners[0]], mesh_.dimension)));
    for (Simplex simplex : simplices) {
      if (signed_measure(mesh_.nodes, simplex.data(), mesh_.dimension) < 0)
        std::swap(simplex[0], simplex[1]);
      mesh_.cell_nodes.insert(mesh_.cell_nodes.end(), simplex.data(), simplex.data() + mesh_.corners());
    }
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

  void add_cells(const Sorted& sorted, const Splitter& splitter) {
    std::map<std::int64_t, Region> regions;
    for (std::size_t e = 0, first = 0; e < sorted.size(); ++e) {
      const Element& element = *sorted[e].second;
      if (e == 0 || sorted[e].first != sorted[e - 1].first) {
        first = mesh_.cell_count();
        add_simplices(element, splitter);
      }
      for (std::size_t c = first; element.tag && c < mesh_.cell_count(); ++c)
        if (std::vector<Id>& cells = regions[*element.tag].cells; cells.empty() || cells.back() < c)
          cells.push_back(static_cast<Id>(c));
    }
    mesh_.regions = named(regions, mesh_.dimension);
  }

  /// What a cut adds to one solid it mostly takes from the next, but not at the body's surface.
  void warn_of_twisted_solids(const std::vector<const Element*>& cells, const Splitter& splitter) const {
    double gained = 0;
    double twisted = 0;
    const Element* example = nullptr;
    for (const Element* cell : cells) {
      if (cell->shape <= Shape::tetrahedron)
        continue;
      const double volume = splitter.true_volume(*cell);
      double error = -volume;
      for (const Simplex& simplex : splitter.split(*cell))
        error += std::abs(signed_measure(mesh_.nodes, simplex.data(), 3));
      gained += error;
      if (std::abs(error) > 0.1 * volume) {
        twisted += volume;
        example = cell;
      }
    }
    if (example != nullptr && std::abs(gained) > 0.05 * twisted)
      warn(fmt::format("{}: element {}, at {}, and others are so thin and twisted that the tetrahedra cut from them "
                       "have {:.0f}% {} volume. Mesh that part with tetrahedra, or with shorter elements.",
                       name_, example->number, show(mesh_.nodes[example->corners[0]], 3),
                       100 * std::abs(gained) / twisted, gained > 0 ? "more" : "less"));
  }

  std::string boundary_label(std::int64_t tag) const {
    const auto entry = raw_.names.find({mesh_.dimension - 1, tag});
    return entry == raw_.names.end() ? std::to_string(tag) : '"' + entry->second + '"';
  }

  void add_boundaries(const FacetIndex& facets, const Splitter& splitter) {
    std::map<std::int64_t, Boundary> boundaries;
    for (const auto& [key, element] : sorted_elements(mesh_.dimension - 1))
      for (const Simplex& facet : element->tag ? splitter.split(*element) : std::vector<Simplex>()) {
        if (facets.contains(facet.data()))
          std::copy_n(facet.begin(), mesh_.dimension, std::back_inserter(boundaries[*element->tag].facets));
        else
          warn(fmt::format("{}: parts of boundary {} are no side of any cell, and are left out.", name_,
                           boundary_label(*element->tag)));
      }
    mesh_.boundaries = named(boundaries, mesh_.dimension - 1);
  }

  void note_unusable_groups() {
    mesh_.group_notes = std::move(raw_.group_notes);
    for (const auto& [key, name] : raw_.names)
      if (key.first + 1 < mesh_.dimension)
        mesh_.group_notes[name].fault =
            fmt::format("That is a {}. Heat cannot pass through one, and a condition there would depend on "
                        "the mesh. Give it to a short {}.",
                        key.first == 0 ? "point" : "curve", mesh_.dimension == 2 ? "curve" : "strip of a surface");
  }

  RawMesh raw_;
  std::string name_;
  Order order_;
  Mesh mesh_;
};

} // namespace

Mesh to_simplices(RawMesh raw, const std::string& name, Order order) {
  return Builder(std::move(raw), name, order).build();
}

} // namespace rodeo
