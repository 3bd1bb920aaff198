#include "analysis/mesh_error/narrow_sources.hpp"

#include <rodeo/composites.hpp>

#include <cmath>
#include <numbers>

namespace rodeo {
namespace {

/// The work of unit power at unit conductivity on a disk or ball of one measure, less that on a larger one.
double work_of_narrowing(std::size_t dimension, double narrow, double wide) {
  using std::numbers::pi;
  if (!(narrow < wide && narrow > 0))
    return 0;
  const auto curvature = [](double volume) { return std::cbrt(4 * pi / 3 / volume); };
  return (dimension == 2 ? std::log(wide / narrow) : 1.2 * (curvature(narrow) - curvature(wide))) / (4 * pi);
}

} // namespace

void add_narrow_source_error(const Mesh& mesh, const StateEquation& equation, const Block& squares,
                             const Lumping& lumping, const TensorField& conductivity, const Block& combination,
                             std::vector<double>& in_cells) {
  if (squares.empty())
    return;
  const Block sources = lumping.densities(equation.sources());
  const Block mean_squares = lumping.densities(squares);
  const auto corners = static_cast<double>(mesh.corners());
  const double cells_a_node = mesh.dimension == 2 ? 2 : 6;
  parallel_for(in_cells.size(), 4096, [&](std::size_t begin, std::size_t end) {
    std::vector<double> roots(sources.columns()); // of the work, by mode
    std::vector<std::size_t> narrow;
    for (std::size_t c = begin; c < end; ++c, narrow.clear()) {
      // Over the corners' hats, which hold all of a narrow source in this cell.
      const double around = cells_a_node * mesh.measures[c];
      for (std::size_t j = 0; j < roots.size(); ++j) {
        double power = 0;
        double square = 0;
        for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners())) {
          power += around * sources(node, j);
          square += around * mean_squares(node, j);
        }
        roots[j] = power * std::sqrt(work_of_narrowing(mesh.dimension, power * power / square, around));
        if (roots[j] != 0)
          narrow.push_back(j);
      }
      // A source at a node is seen whole from each cell there, and one inside a cell in part from more of them.
      const double share = 1 / (cells_a_node * corners) / (trace(conductivity.get(c)) / (corners - 1));
      for (const std::size_t i : narrow)
        for (const std::size_t j : narrow)
          in_cells[c] += share * combination(i, j) * roots[i] * roots[j];
    }
  });
}

} // namespace rodeo
