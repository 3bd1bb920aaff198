#include "io/results/stored_design.hpp"

#include "mesh/geometry.hpp"
#include "mesh/locator.hpp"

#include <rodeo/error.hpp>

#include <cmath>

namespace rodeo {
namespace {

/// For each of this rank's cells, the stored cell at its centre.
std::vector<Id> match_cells(const Mesh& stored, const Mesh& mesh, const std::string& path) {
  const double size = length(difference(mesh.whole.high, mesh.whole.low));
  const auto refuse = [&] {
    const auto extent = [](const Mesh& m) {
      return show(m.whole.low, m.dimension) + " to " + show(m.whole.high, m.dimension);
    };
    return InputError(path + ": the design was made for another body. It spans " + extent(stored) +
                      " with the measure " + show(stored.whole.measure) + ", and this mesh " + extent(mesh) + " with " +
                      show(mesh.whole.measure) + ".");
  };
  if (stored.dimension != mesh.dimension || !(std::abs(stored.whole.measure / mesh.whole.measure - 1) < 0.1))
    throw refuse();
  const Locator locator(stored);
  std::vector<Id> cells(mesh.cell_count());
  std::vector<double> counts =
      parallel_sum(cells.size(), 4096, 2, [&](std::size_t begin, std::size_t end, double* sums) {
        for (std::size_t c = begin; c < end; ++c) {
          const Locator::Place place = locator.find(centre(mesh, c));
          cells[c] = place.cell;
          sums[0] += length(difference(centre(mesh, c), centre(stored, place.cell))) > 1e-6 * size ? 1 : 0;
          sums[1] += place.depth < -1 ? 1 : 0;
        }
      });
  mesh.ranks->sum(counts);
  if (counts[1] > 0)
    throw refuse();
  if (counts[0] > 0 || stored.cell_count() != mesh.whole.cells)
    warn(path + " was made on another mesh; each cell takes the composite that is stored at its centre.");
  return cells;
}

} // namespace

Design adopt_design(const StoredDesign& stored, const std::string& path, const DiscreteProblem& problem) {
  const DesignSpace& space = problem.space;
  const std::vector<Id> sources = match_cells(stored.mesh, space.mesh, path);
  const Composites& k = space.composites;
  const Composites old = stored.materials.value_or(k);
  const bool same_materials = old.alpha == k.alpha && old.beta == k.beta;
  if (!same_materials)
    warn(path + " was made for alpha = " + show(old.alpha) + " and beta = " + show(old.beta) +
         "; θ and the laminates' directions are kept, and the conductivities follow the new materials.");
  Design design(k.dimension, sources.size());
  double strays = 0;
  for (std::size_t c = 0; c < sources.size(); ++c) {
    if (problem.third.contain(c) || stored.third[sources[c]] != 0) {
      strays += problem.third.contain(c) ? 0 : 1;
      design.conductivity.set(c, k.isotropic(0));
      continue;
    }
    const double theta = design.theta[c] = stored.design.theta[sources[c]];
    Tensor a = stored.design.conductivity.get(sources[c]);
    if (!old.contains(theta, a, 1e-5))
      throw InputError(path + ": the cell at " + show(centre(space.mesh, c), k.dimension) + ", with theta = " +
                       show(theta) + ", holds no mixture of the two materials. Use a design.vtu that Rodeo wrote.");
    if (!same_materials) {
      // Each eigenvalue keeps its place between the harmonic and the arithmetic mean.
      Spectrum spectrum = decompose(a, k.dimension);
      for (double& value : spectrum.values)
        value = std::lerp(k.arithmetic_mean(theta), k.harmonic_mean(theta),
                          (old.arithmetic_mean(theta) - value) /
                              std::max(1e-14 * old.beta, old.arithmetic_mean(theta) - old.harmonic_mean(theta)));
      a = compose(spectrum, k.dimension);
    }
    design.conductivity.set(c, same_materials && k.contains(theta, a, 1e-12) ? a : k.project(theta, a));
  }
  if (space.mesh.ranks->sum_of(strays) > 0)
    warn(
        path +
        " has a third material in cells where this scenario has none. They count as beta; to keep it, add it to hold.");
  return design;
}

} // namespace rodeo
