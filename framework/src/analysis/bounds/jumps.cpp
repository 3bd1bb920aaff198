#include "analysis/bounds/jumps.hpp"

#include "fem/simplices.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace rodeo {
namespace {

/// Only a field's values at the quadrature points are known. Within a cell, those of a resolved field differ little.
bool jumps_inside_cell(const Mesh& mesh, const RandomLoad& load) {
  const std::size_t columns = load.interpolated ? 1 : load.law.size(); // Interpolated modes have no jumps.
  std::vector<double> extremes(2 * columns); // each field's largest size, then its largest change within a cell
  std::mutex mutex;
  sum_over_cells(mesh, 0, [&](Span<const Id> cells, double* /*sums*/) {
    const Block values = load.fields(cells);
    const std::lock_guard lock(mutex);
    for (std::size_t k = 0; k < values.rows(); ++k)
      for (std::size_t j = 0; j < columns; ++j) {
        extremes[j] = std::max(extremes[j], std::abs(values(k, j)));
        extremes[columns + j] =
            std::max(extremes[columns + j], std::abs(values(k, j) - values(k - k % mesh.corners(), j)));
      }
  });
  mesh.ranks->max(extremes);
  for (std::size_t j = 0; j < columns; ++j)
    if (extremes[columns + j] > 0.45 * extremes[j])
      return true;
  return false;
}

} // namespace

std::string unresolved_jump(const DiscreteProblem& problem) {
  const Mesh& mesh = problem.mesh;
  for (std::size_t s = 0; s < problem.equations.size(); ++s) {
    const Surroundings& surroundings = problem.equations[s].surroundings();
    if (jumps_inside_cell(mesh, problem.loads[s]))
      return surroundings.origin.place + ".load";
    for (const BoundaryCondition& condition : surroundings.boundary)
      if (condition.type != BoundaryCondition::Type::value &&
          mesh.ranks->max_of(corners_at_jumps(mesh, facets_of(mesh, condition.on), condition.data).empty() ? 0 : 1) > 0)
        return condition.origin.place;
  }
  return "";
}

} // namespace rodeo
