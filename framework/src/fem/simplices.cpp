#include "fem/simplices.hpp"

#include "mesh/geometry.hpp"

#include <algorithm>

namespace rodeo {

void Simplices::add(const Mesh& mesh, const Id* simplex, double measure) {
  nodes.insert(nodes.end(), simplex, simplex + corners);
  weights.push_back(measure / static_cast<double>(corners));
  for (std::size_t q = 0; q < corners; ++q) {
    Point& point = points.emplace_back();
    for (std::size_t i = 0; i < corners; ++i)
      for (std::size_t axis = 0; axis < 3; ++axis)
        point[axis] += hat(i, q) * mesh.nodes[simplex[i]][axis];
  }
}

Simplices facets_of(const Mesh& mesh, const std::vector<Label>& boundaries) {
  std::vector<std::array<Id, 3>> facets;
  for (const Label& label : boundaries) {
    const Boundary& boundary = find_boundary(mesh, label);
    for (std::size_t k = 0; k < boundary.facets.size(); k += mesh.dimension) {
      const Id* f = &boundary.facets[k];
      std::ranges::sort(facets.emplace_back(std::array{f[0], f[1], mesh.dimension == 3 ? f[2] : UINT32_MAX}));
    }
  }
  std::ranges::sort(facets);
  facets.erase(std::unique(facets.begin(), facets.end()), facets.end());
  Simplices simplices{mesh.dimension, {}, {}, {}};
  for (const auto& facet : facets)
    simplices.add(mesh, facet.data(), facet_measure(mesh, facet.data()));
  return simplices;
}

std::vector<Id> corners_at_jumps(const Mesh& mesh, const Simplices& facets, const Formula& field) {
  // Just inside each corner, so that a jump on the facet's rim does not count.
  std::vector<double> near_corners(facets.points.size());
  double largest = 0;
  for (std::size_t k = 0; k < near_corners.size(); ++k) {
    const Point& corner = mesh.nodes[facets.nodes[k]];
    near_corners[k] = field(difference(corner, scaled(difference(corner, facets.points[k]), 1e-3)));
    largest = std::max(largest, std::abs(field(facets.points[k])));
  }
  largest = mesh.ranks->max_of(largest);
  std::vector<Id> corners;
  for (std::size_t first = 0; first < near_corners.size(); first += facets.corners) {
    // A smooth formula stays near the linear function through its quadrature points, however steep it is.
    double bend = 0;
    const auto count = static_cast<double>(facets.corners);
    double mean = 0;
    for (std::size_t k = first; k < first + facets.corners; ++k)
      mean += field(facets.points[k]) / count;
    for (std::size_t k = first; k < first + facets.corners; ++k) {
      const double linear = mean + (field(facets.points[k]) - mean) / (facets.hat(0, 0) - facets.hat(0, 1));
      bend = std::max(bend, std::abs(near_corners[k] - linear));
    }
    if (bend > 0.25 * largest)
      corners.insert(corners.end(), &facets.nodes[first], &facets.nodes[first] + facets.corners);
  }
  return corners;
}

} // namespace rodeo
