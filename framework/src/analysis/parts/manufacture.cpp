#include "analysis/parts/manufacture.hpp"

#include "analysis/parts/layout_search.hpp"
#include "base/context.hpp"
#include "evaluate/memory.hpp"
#include "mesh/geometry.hpp"
#include "mesh/locator.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

// Cells across a feature: while searching, and for the figure that is reported.
std::size_t search_resolution(const Mesh& mesh) { return mesh.dimension == 2 ? 2 : 1; }
std::size_t final_resolution(const Mesh& mesh) { return mesh.dimension == 2 ? 4 : 3; }

VoxelGrid voxels_for(const DiscreteProblem& problem, const PartRequest& request) {
  VoxelGrid grid(problem.mesh, request.feature_size);
  if (problem.mesh.box && request.has_jumps)
    grid.snap_to(*problem.mesh.box, request.feature_size);
  return grid;
}

struct Resolved {
  Remeshing mesh;
  double cells = 0;
};

/// A box is meshed again along the voxels. Any other mesh is refined until its largest cell is small enough.
Resolved resolve(const DiscreteProblem& problem, const PartRequest& request, std::size_t across, bool keeps_fineness) {
  const Mesh& mesh = problem.mesh;
  const auto d = static_cast<double>(mesh.dimension);
  if (!mesh.box) {
    const double width = std::pow(std::ranges::max(mesh.measures) * (d == 2 ? 2 : 6), 1 / d);
    const double halvings =
        std::max(0.0, std::ceil(std::log2(width * static_cast<double>(across) / request.feature_size)));
    return {{{}, static_cast<std::size_t>(std::min(halvings, 99.0))},
            static_cast<double>(mesh.whole.cells) * std::exp2(d * halvings)};
  }
  const VoxelGrid grid = voxels_for(problem, request);
  std::vector<std::size_t> counts;
  double cells = d == 2 ? 2 : 6;
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
    const std::size_t lines = grid.lattice[axis];
    const std::size_t wanted = std::max(across * grid.counts[axis], keeps_fineness ? mesh.box->cells[axis] : 0);
    cells *= static_cast<double>(counts.emplace_back((wanted + lines - 1) / lines * lines));
  }
  return {{counts, 0}, cells};
}

} // namespace

void check_manufacture(const DiscreteProblem& problem, const PartRequest& request) {
  const Mesh& mesh = problem.mesh;
  const Origin& key = request.origin;
  if (mesh.ranks->count() > 1 || problem.sample_ranks->count() > 1)
    key.fail("a part is made in a serial run. Optimise without this key, then run again without mpirun, with it and "
             "--resume.");
  if (std::ranges::max(voxels_for(problem, request).counts) < 2)
    key.fail(show(request.feature_size) + " is more than half the body, which spans " +
             show(difference(mesh.whole.high, mesh.whole.low), mesh.dimension) +
             ". Give a length in the units of the scaled mesh.");
  const double cells = resolve(problem, request, final_resolution(mesh), true).cells;
  std::size_t modes = 0;
  for (std::size_t s = 0; s < problem.equations.size(); ++s)
    modes += problem.columns_of(s);
  require_memory(key, {mesh.dimension, cells / (mesh.dimension == 2 ? 2 : 6), cells}, modes, 1,
                 "Allow larger features.");
}

std::optional<Part> manufacture(const DiscreteProblem& problem, const Design& relaxed, const PartRequest& request) {
  const Phase phase("manufacture");
  const Mesh& mesh = problem.mesh;
  const VoxelGrid grid = voxels_for(problem, request);
  tell(fmt::format("Making the part, on {} voxels",
                   fmt::join(Span<const std::size_t>(grid.counts.data(), mesh.dimension), " × ")));
  Part part;
  {
    const MutedWarnings muted; // They would repeat those of the run.
    std::unique_ptr<DiscreteProblem> coarse =
        request.remesh(resolve(problem, request, search_resolution(mesh), false).mesh);
    const Locator locator(mesh);
    std::vector<double> theta(coarse->mesh.cell_count());
    for (std::size_t c = 0; c < theta.size(); ++c)
      theta[c] = relaxed.theta[locator.find(centre(coarse->mesh, c)).cell];
    const auto layout = search_layout(*coarse, grid, theta);
    if (!layout)
      return std::nullopt;
    coarse.reset();
    part.problem = request.remesh(resolve(problem, request, final_resolution(mesh), true).mesh);
    part.design = design_of(*part.problem, grid, *layout);
    close_necks(part);
    part.risk = Evaluator(*part.problem).evaluate(part.design).risk;
    part.alpha_fraction = part.problem->alpha_fraction(part.design);
  }
  if (const double wanted = problem.space.alpha_fraction.value_or(NAN) / problem.third.designed_share();
      std::abs(part.alpha_fraction - wanted) > 0.005)
    warn("the part has an α fraction of " + show(part.alpha_fraction) + ", not " + show(wanted) +
         ". Smaller features would come closer.");
  return part;
}

} // namespace rodeo
