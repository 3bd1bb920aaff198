#include "fem/simplices.hpp"

#include "mesh/geometry.hpp"

#include <algorithm>

namespace rodeo {

void Simplices::add(const Mesh& mesh, const Id* simplex, double measure) {
  nodes.insert(nodes.end(), simplex, simplex + corners);
  measures.push_back(measure);
  for (std::size_t q = 0; q < corners; ++q) {
    Point& point = points.emplace_back();
    for (std::size_t i = 0; i < corners; ++i)
      for (std::size_t axis = 0; axis < 3; ++axis)
        point[axis] += hat(i, q) * mesh.nodes[simplex[i]][axis];
  }
}

std::vector<double> Simplices::values(const Formula& field, Span<const FineIntegrals> fine) const {
  std::vector<double> found = field_values(field, points);
  for (const FineIntegrals& integrals : fine)
    for (std::size_t q = 0; q < corners; ++q)
      found[integrals.simplex * corners + q] = integrals.fitted(corners, q);
  return found;
}

Simplices facets_of(const Mesh& mesh, const std::vector<Label>& boundaries) {
  std::vector<std::array<Id, 3>> facets;
  for (const Label& label : boundaries)
    for (const Boundary* boundary : find_boundaries(mesh, label))
      for (std::size_t k = 0; k < boundary->facets.size(); k += mesh.dimension) {
        const Id* f = &boundary->facets[k];
        std::ranges::sort(facets.emplace_back(std::array{f[0], f[1], mesh.dimension == 3 ? f[2] : UINT32_MAX}));
      }
  std::ranges::sort(facets);
  facets.erase(std::unique(facets.begin(), facets.end()), facets.end());
  Simplices simplices{mesh.dimension, {}, {}, {}};
  for (const auto& facet : facets)
    simplices.add(mesh, facet.data(), facet_measure(mesh, facet.data()));
  return simplices;
}

} // namespace rodeo
