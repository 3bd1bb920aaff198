#include "analysis/bounds/jumps.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace rodeo {
namespace {

/// For a model that does not say. Within a cell, a resolved field's values at the quadrature points differ little.
bool jumps_inside_cell(const Mesh& mesh, const RandomLoad& load) {
  constexpr double least_jump = 0.45;                                  // of a field's largest size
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
    if (extremes[columns + j] > least_jump * extremes[j])
      return true;
  return false;
}

} // namespace

std::string unresolved_jump(const DiscreteProblem& problem) {
  const Mesh& mesh = problem.mesh;
  for (std::size_t s = 0; s < problem.equations.size(); ++s) {
    const StateEquation& equation = problem.equations[s];
    if (mesh.ranks->max_of(problem.loads[s].is_rough ? 1 : 0) > 0 || jumps_inside_cell(mesh, problem.loads[s]))
      return equation.surroundings().origin.place + ".load";
    if (!equation.conditions().rough_formula.empty())
      return equation.conditions().rough_formula;
  }
  return "";
}

} // namespace rodeo
