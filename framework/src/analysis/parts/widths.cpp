#include "analysis/parts/cutting.hpp"
#include "analysis/parts/surfaces.hpp"

namespace rodeo {
namespace {

/// The cosine from which two sides count as facing each other. Beyond it they make a corner.
constexpr double facing = 0.9;
constexpr double clear_of_wall = 0.9; // in Room::inside

struct Facet {
  std::array<Point, 3> corners{}; ///< In two dimensions the third is above the first.
  Point middle{};
  Point normal{}; ///< out of the material
  bool is_outline = false;
  bool is_on_held = false;
};

/// How far the ray goes before it meets the facet, or infinity.
double way_to(const Facet& facet, const Point& start, const Point& direction) {
  constexpr double rim = 1e-9;
  const Point u = difference(facet.corners[1], facet.corners[0]);
  const Point v = difference(facet.corners[2], facet.corners[0]);
  const Point from = difference(start, facet.corners[0]);
  const Point across = cross(direction, v);
  const Point turned = cross(from, u);
  const double scale = 1 / dot(u, across);
  const double s = dot(from, across) * scale;
  const double t = dot(direction, turned) * scale;
  const double way = dot(v, turned) * scale;
  return s >= -rim && t >= -rim && s + t <= 1 + rim && way > 0 ? way : HUGE_VAL;
}

std::vector<Facet> facets_of(const CutMesh& cut, const Shape& shape, double theta) {
  const Mesh& mesh = cut.mesh;
  const std::size_t d = mesh.dimension;
  const std::vector<Id> nodes = surface_of(mesh, [&](Id c) { return cut.theta[c] == theta && cut.is_third[c] == 0; });
  std::vector<Facet> facets(nodes.size() / d);
  for (std::size_t k = 0; k < facets.size(); ++k) {
    Facet& facet = facets[k];
    const Span<const Id> own(&nodes[k * d], d);
    for (std::size_t i = 0; i < d; ++i)
      facet.middle = sum(facet.middle, scaled(facet.corners[i] = mesh.nodes[own[i]], 1 / static_cast<double>(d)));
    if (d == 2)
      facet.corners[2] = sum(facet.corners[0], {0, 0, facet_measure(mesh, own.data())});
    facet.is_outline = std::ranges::all_of(own, [&](Id node) { return cut.is_on_outline[node] != 0; });
    facet.is_on_held = std::ranges::all_of(own, [&](Id node) { return cut.is_on_held[node] != 0; });
    // A sliver's own normal says little.
    const Point plain =
        cross(difference(facet.corners[1], facet.corners[0]), difference(facet.corners[2], facet.corners[0]));
    facet.normal =
        facet.is_outline ? scaled(shape.normal(facet.middle), 1 - 2 * theta) : scaled(plain, 1 / length(plain));
  }
  return facets;
}

/// The whole surface of one material, sorted into buckets for the rays that cross it.
class Sides {
public:
  Sides(const CutMesh& cut, const Shape& shape, double theta)
      : facets(facets_of(cut, shape, theta)), room_(shape.room()),
        buckets_(cut.mesh.whole.low, cut.mesh.whole.high, room_.feature_size, 1.5), contents_(buckets_.size()) {
    for (Id k = 0; k < facets.size(); ++k) {
      Point reach = scaled(buckets_.spacing, 0.501);
      for (std::size_t axis = 0; axis < 3; ++axis)
        reach[axis] += std::ranges::max({std::abs(facets[k].corners[0][axis] - facets[k].middle[axis]),
                                         std::abs(facets[k].corners[1][axis] - facets[k].middle[axis]),
                                         std::abs(facets[k].corners[2][axis] - facets[k].middle[axis])});
      buckets_.for_each_near(facets[k].middle, reach,
                             [&](std::size_t node, const Point& /*offset*/) { contents_[node].push_back(k); });
    }
  }

  /// Infinite if no side faces it within about `limit`.
  double width_at(const Facet& from, double limit) const {
    const Point direction = scaled(from.normal, -1);
    const double stride = 1.2 * room_.feature_size;
    Point reach = scaled(buckets_.spacing, 0.501);
    for (std::size_t axis = 0; axis < 3; ++axis)
      reach[axis] += std::abs(direction[axis]) * stride / 2;
    std::pair<double, Id> exit{HUGE_VAL, 0}; // the way to where the ray leaves the material, and the facet there
    const auto search = [&](std::size_t node, const Point& /*offset*/) {
      for (const Id k : contents_[node])
        if (dot(facets[k].normal, direction) > 0)
          exit = std::min(exit, {way_to(facets[k], from.middle, direction), k});
    };
    for (int strides = 0; strides * stride < std::min(limit, exit.first); ++strides)
      buckets_.for_each_near(sum(from.middle, scaled(direction, (strides + 0.5) * stride)), reach, search);
    const Facet& far = facets[exit.second];
    // A formula holds whole cells, and the pits between them are not the outline's doing.
    const bool is_in_pit = far.is_on_held && room_.lattice.at(room_.inside, from.middle) < clear_of_wall;
    return dot(far.normal, direction) > facing && !is_in_pit ? exit.first : HUGE_VAL;
  }

  std::vector<Facet> facets;

private:
  const Room& room_;
  Lattice buckets_;
  std::vector<std::vector<Id>> contents_;
};

} // namespace

std::optional<double> least_width(const CutMesh& cut, const Shape& shape, double theta) {
  const Sides sides(cut, shape, theta);
  const std::vector<Facet>& facets = sides.facets;
  const Mesh::Whole& whole = cut.mesh.whole;
  constexpr std::size_t grain = 4096;
  std::vector<double> widths(facets.size() / grain + 1, HUGE_VAL);
  parallel_for(facets.size(), grain, [&](std::size_t begin, std::size_t end) {
    double& least = widths[begin / grain];
    for (const Facet& facet : Span<const Facet>(&facets[begin], end - begin))
      if (facet.is_outline)
        least = std::min(least, sides.width_at(facet, std::min(least, length(difference(whole.high, whole.low)))));
  });
  const double least = std::ranges::min(widths);
  return std::isfinite(least) ? std::optional(least) : std::nullopt;
}

} // namespace rodeo
