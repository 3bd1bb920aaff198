#include "fem/fine_integrals.hpp"

#include <rodeo/error.hpp>
#include <rodeo/stochastic_model.hpp>

#include <algorithm>

namespace rodeo {
namespace {

using Corrections = std::vector<std::vector<FineIntegrals>>; // a list a formula

Block plain_fields(const Mesh& mesh, const std::vector<Formula>& formulas, Span<const Id> cells) {
  const std::vector<Point> points = quadrature_points(mesh, cells);
  Block fields(points.size(), formulas.size());
  for (std::size_t j = 0; j < formulas.size(); ++j) {
    const std::vector<double> values = field_values(formulas[j], points);
    for (std::size_t p = 0; p < values.size(); ++p)
      fields(p, j) = values[p];
  }
  return fields;
}

/// How much of its slope the fitted function may keep without leaving the formula's range. An objective that takes
/// the root of a source must not meet a negative one.
double allowed_slope(const FineIntegrals& fine, std::size_t corners) {
  double share = 1;
  for (std::size_t q = 0; q < corners; ++q)
    if (const double excess = fine.fitted(corners, q) - fine.mean(); excess != 0)
      share = std::min(share, ((excess > 0 ? fine.highest : fine.lowest) - fine.mean()) / excess);
  return std::max(0.0, share * (1 - 1e-12));
}

enum class Slope { fitted, within_range };

Integrand corrected_fields(const Mesh& mesh, const std::vector<Formula>& formulas,
                           const std::shared_ptr<const Corrections>& corrections, Slope slope) {
  return [&mesh, formulas, corrections, slope](Span<const Id> cells) {
    Block fields = plain_fields(mesh, formulas, cells);
    const std::size_t corners = mesh.corners();
    for (std::size_t j = 0; j < formulas.size(); ++j)
      for (std::size_t i = 0; i < cells.size() && !(*corrections)[j].empty(); ++i)
        for (const FineIntegrals& fine :
             std::ranges::equal_range((*corrections)[j], cells[i], {}, &FineIntegrals::simplex)) {
          const double share = slope == Slope::fitted ? 1 : allowed_slope(fine, corners);
          for (std::size_t q = 0; q < corners; ++q)
            fields(i * corners + q, j) = fine.mean() + share * (fine.fitted(corners, q) - fine.mean());
        }
    return fields;
  };
}

/// ∫ f_j² φ_i over the cells where f_j is rough. Leaving out the others only makes a source seem wider.
Block rough_squares(const Mesh& mesh, const Corrections& corrections) {
  Block squares(mesh.nodes.size(), corrections.size());
  for (std::size_t j = 0; j < corrections.size(); ++j)
    for (const FineIntegrals& fine : corrections[j])
      for (std::size_t i = 0; fine.is_rough && i < mesh.corners(); ++i)
        squares(mesh.cell(fine.simplex)[i], j) += mesh.measures[fine.simplex] * fine.squares[i];
  return squares;
}

} // namespace

RandomLoad formula_load(const Mesh& mesh, const std::vector<Formula>& formulas) {
  const auto corrections = std::make_shared<Corrections>();
  RandomLoad load;
  for (const Formula& formula : formulas) {
    if (mesh.dimension == 2 && formula.uses(2))
      warn(formula.describe() + " uses z, which is 0 on this 2D mesh.");
    corrections->push_back(integrate_finely(mesh, {mesh.corners(), mesh.cell_nodes, mesh.measures}, formula));
    load.is_rough = load.is_rough || std::ranges::any_of(corrections->back(), &FineIntegrals::is_rough);
  }
  if (mesh.ranks->max_of(load.is_rough ? 1 : 0) > 0)
    load.squares = rough_squares(mesh, *corrections);
  load.fields = corrected_fields(mesh, formulas, corrections, Slope::within_range);
  load.integrals =
      integrate_against_hats(mesh, formulas.size(), corrected_fields(mesh, formulas, corrections, Slope::fitted));
  return load;
}

} // namespace rodeo
