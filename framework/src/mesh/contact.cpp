#include "mesh/geometry.hpp"
#include "mesh/locator.hpp"
#include "mesh/topology.hpp"

#include <fmt/format.h>
#include <rodeo/error.hpp>

#include <cmath>
#include <optional>

namespace rodeo {
namespace {

/// A point off the middle of an outer facet, by this share of its size; negative is inward.
Point beside(const Mesh& mesh, const Id* facet, double share) {
  const Point& first = mesh.nodes[facet[0]];
  const Point along = difference(mesh.nodes[facet[1]], first);
  const Point normal = cross(along, mesh.dimension == 3 ? difference(mesh.nodes[facet[2]], first) : Point{0, 0, 1});
  Point point = scaled(normal, share / (mesh.dimension == 3 ? std::sqrt(length(normal)) : 1));
  for (const Id node : Span<const Id>(facet, mesh.dimension))
    point = difference(point, scaled(mesh.nodes[node], -1 / static_cast<double>(mesh.dimension)));
  return point;
}

} // namespace

void check_contact(const Mesh& mesh, const std::string& name) {
  if (mesh.pieces.empty())
    return;
  const Locator locator(mesh);
  const std::string remedy = "make them share nodes (in Gmsh: BooleanFragments or Coherence).";
  std::optional<Point> contact;
  for (std::size_t k = 0; k < mesh.outer.facets.size(); k += mesh.dimension) {
    const Id* facet = &mesh.outer.facets[k];
    const auto lies_in = [&](const Point& point, bool own_piece) {
      const auto is_wanted = [&](Id c) { return (mesh.pieces[mesh.cell(c)[0]] == mesh.pieces[facet[0]]) == own_piece; };
      return locator.find(point, is_wanted).depth > -1e-9;
    };
    if (const Point inside = beside(mesh, facet, -0.2); lies_in(inside, false) && lies_in(inside, true))
      throw InputError(fmt::format("{}: two pieces of the mesh overlap at {}. Cut one out of the other, and {}", name,
                                   show(inside, mesh.dimension), remedy));
    if (const Point outside = beside(mesh, facet, 1e-3); !contact && lies_in(outside, false))
      contact = outside;
  }
  if (contact)
    warn(fmt::format("{}: two pieces of the mesh touch at {}, but no heat crosses there. If it should, {}", name,
                     show(*contact, mesh.dimension), remedy));
}

} // namespace rodeo
