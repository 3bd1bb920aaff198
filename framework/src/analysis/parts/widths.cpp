#include "analysis/parts/cutting.hpp"
#include "analysis/parts/surfaces.hpp"

namespace rodeo {
namespace {

/// The cosine from which two sides count as facing each other. Beyond it they make a corner.
constexpr double facing = 0.9;

struct Facet {
  std::array<Point, 3> corners{}; ///< In two dimensions the third is above the first.
  Point middle{};
  Point normal{}; ///< out of the material
  bool is_outline = false;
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
    // A sliver's own normal says little.
    const Point plain =
        cross(difference(facet.corners[1], facet.corners[0]), difference(facet.corners[2], facet.corners[0]));
    facet.normal =
        facet.is_outline ? scaled(shape.normal(facet.middle), 1 - 2 * theta) : scaled(plain, 1 / length(plain));
  }
  return facets;
}

} // namespace

std::optional<double> least_width(const CutMesh& cut, const Shape& shape, double theta) {
  const std::vector<Facet> facets = facets_of(cut, shape, theta);
  const Mesh::Whole& whole = cut.mesh.whole;
  const double feature = shape.room().feature_size;
  const Lattice buckets(whole.low, whole.high, feature, 1.5);
  std::vector<std::vector<Id>> contents(buckets.size());
  for (Id k = 0; k < facets.size(); ++k) {
    Point reach = scaled(buckets.spacing, 0.501);
    for (std::size_t axis = 0; axis < 3; ++axis)
      reach[axis] += std::ranges::max({std::abs(facets[k].corners[0][axis] - facets[k].middle[axis]),
                                       std::abs(facets[k].corners[1][axis] - facets[k].middle[axis]),
                                       std::abs(facets[k].corners[2][axis] - facets[k].middle[axis])});
    buckets.for_each_near(facets[k].middle, reach,
                          [&](std::size_t node, const Point& /*offset*/) { contents[node].push_back(k); });
  }
  const auto width_at = [&](const Facet& from, double limit) {
    const Point direction = scaled(from.normal, -1);
    const double stride = 1.2 * feature;
    std::pair<double, double> first{HUGE_VAL, 0}; // the way to where it leaves the material, and the cosine there
    for (double done = 0; done < std::min(limit, first.first); done += stride) { // NOLINT(bugprone-float-loop-counter)
      Point reach = scaled(buckets.spacing, 0.501);
      for (std::size_t axis = 0; axis < 3; ++axis)
        reach[axis] += std::abs(direction[axis]) * stride / 2;
      buckets.for_each_near(sum(from.middle, scaled(direction, done + stride / 2)), reach,
                            [&](std::size_t node, const Point& /*offset*/) {
                              for (const Id k : contents[node])
                                if (const double cosine = dot(facets[k].normal, direction); cosine > 0)
                                  first = std::min(first, {way_to(facets[k], from.middle, direction), cosine});
                            });
    }
    return first.second > facing ? first.first : HUGE_VAL;
  };
  constexpr std::size_t grain = 4096;
  std::vector<double> widths(facets.size() / grain + 1, HUGE_VAL);
  parallel_for(facets.size(), grain, [&](std::size_t begin, std::size_t end) {
    double& least = widths[begin / grain];
    for (const Facet& facet : Span<const Facet>(&facets[begin], end - begin))
      if (facet.is_outline)
        least = std::min(least, width_at(facet, std::min(least, length(difference(whole.high, whole.low)))));
  });
  const double least = std::ranges::min(widths);
  return std::isfinite(least) ? std::optional(least) : std::nullopt;
}

} // namespace rodeo
