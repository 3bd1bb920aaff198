#pragma once

#include <rodeo/stochastic_model.hpp>

namespace rodeo::models {

/// Formulas in x, y, z as the fields of a load.
inline Integrand formula_fields(const Mesh& mesh, const std::vector<Formula>& formulas) {
  for (const Formula& formula : formulas)
    if (mesh.dimension == 2 && formula.uses(2))
      warn(formula.describe() + " uses z, which is 0 on this 2D mesh.");
  return [&mesh, formulas](Span<const Id> cells) {
    const std::vector<Point> points = quadrature_points(mesh, cells);
    Block fields(points.size(), formulas.size());
    for (std::size_t j = 0; j < formulas.size(); ++j) {
      const std::vector<double> values = field_values(formulas[j], points);
      for (std::size_t p = 0; p < values.size(); ++p)
        fields(p, j) = values[p];
    }
    return fields;
  };
}

} // namespace rodeo::models
