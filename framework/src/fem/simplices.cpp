#include "fem/simplices.hpp"

#include "base/formula/expression.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>

namespace rodeo {

void Simplices::add(const Mesh& mesh, const Id* simplex, double measure) {
  nodes.insert(nodes.end(), simplex, simplex + corners);
  measures.push_back(measure);
  for (std::size_t q = 0; q < corners; ++q)
    points.push_back(point_within(mesh, {simplex, corners}, [&](std::size_t i) { return hat(i, q); }));
}

std::vector<double> Simplices::values(const Formula& field, Span<const FineIntegrals> fine,
                                      const FieldSource& named) const {
  std::vector<double> found = field_values(field, points, uses_names(field) ? named(*this) : NamedFields());
  for (const FineIntegrals& integrals : fine)
    for (std::size_t q = 0; q < corners; ++q)
      found[integrals.simplex * corners + q] = integrals.fitted(corners, q);
  return found;
}

Simplices facets_of(const Mesh& mesh, const BoundaryCondition& condition) {
  std::vector<std::array<Id, 3>> facets;
  for (const Label& label : condition.on)
    for (const Boundary* boundary : find_boundaries(mesh, label))
      for (std::size_t k = 0; k < boundary->facets.size(); k += mesh.dimension) {
        const Id* f = &boundary->facets[k];
        std::ranges::sort(facets.emplace_back(std::array{f[0], f[1], mesh.dimension == 3 ? f[2] : UINT32_MAX}));
      }
  std::ranges::sort(facets);
  facets.erase(std::unique(facets.begin(), facets.end()), facets.end());
  Simplices simplices{mesh.dimension, {}, {}, {}};
  std::vector<Point> centres(facets.size());
  for (std::size_t k = 0; k < facets.size(); ++k)
    centres[k] = point_within(mesh, {facets[k].data(), mesh.dimension},
                              [&](std::size_t) { return 1 / static_cast<double>(mesh.dimension); });
  for (Point& point : centres)
    point = mesh.where_point && condition.where ? mesh.where_point(point, true) : point;
  const std::vector<double> inside = field_values(condition.where.value_or(Formula(1)), centres);
  for (std::size_t k = 0; k < facets.size(); ++k)
    if (inside[k] != 0)
      simplices.add(mesh, facets[k].data(), facet_measure(mesh, facets[k].data()));
  return simplices;
}

} // namespace rodeo
