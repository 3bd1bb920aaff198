#include "manufacture/manufacture.hpp"

#include "loop/memory.hpp"
#include "manufacture/layout_search.hpp"
#include "mesh/geometry.hpp"
#include "mesh/locator.hpp"
#include "scenario/parameters_node.hpp"
#include "support/messages.hpp"
#include "support/phases.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

// Cells across a feature: while searching, and for the figure that is reported.
std::size_t search_resolution(const Mesh& mesh) { return mesh.dimension == 2 ? 2 : 1; }
std::size_t final_resolution(const Mesh& mesh) { return mesh.dimension == 2 ? 4 : 3; }

double feature_size(const Problem& problem) { return problem.scenario["manufacture"]["feature_size"].number(); }

/// Whether a formula of the scenario can jump. Its jumps may lie along the mesh's lines, and other lines would move
/// them.
bool has_jumps(const Scenario& scenario) {
  const std::string text = one_line(json_of(scenario["states"])) + one_line(json_of(scenario["objective"]));
  return scenario.has("hold") || std::ranges::any_of(std::array{"<", ">", "sign(", "floor("}, [&](const char* mark) {
           return text.find(mark) != std::string::npos;
         });
}

VoxelGrid voxels_for(const Problem& problem) {
  VoxelGrid grid(problem.mesh, feature_size(problem));
  if (problem.mesh.box && has_jumps(problem.scenario))
    grid.snap_to(*problem.mesh.box, feature_size(problem));
  return grid;
}

struct Resolution {
  std::vector<std::string> overrides;
  double cells = 0;
};

/// A box is meshed again along the voxels. Any other mesh is refined until its largest cell is small enough.
Resolution resolve(const Problem& problem, std::size_t across, bool keeps_fineness) {
  const Mesh& mesh = problem.mesh;
  const auto d = static_cast<double>(mesh.dimension);
  if (!mesh.box) {
    const double width = std::pow(std::ranges::max(mesh.measures) * (d == 2 ? 2 : 6), 1 / d);
    const double halvings =
        std::max(0.0, std::ceil(std::log2(width * static_cast<double>(across) / feature_size(problem))));
    return {{"mesh.refine=" + show(problem.scenario["mesh"]["refine"].number() + halvings)},
            static_cast<double>(mesh.whole.cells) * std::exp2(d * halvings)};
  }
  const VoxelGrid grid = voxels_for(problem);
  std::vector<std::size_t> counts;
  double cells = d == 2 ? 2 : 6;
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
    const std::size_t lines = grid.lattice[axis];
    const std::size_t wanted = std::max(across * grid.counts[axis], keeps_fineness ? mesh.box->cells[axis] : 0);
    cells *= static_cast<double>(counts.emplace_back((wanted + lines - 1) / lines * lines));
  }
  return {{"mesh.refine=0", fmt::format("mesh.cells={}", counts)}, cells};
}

std::unique_ptr<Problem> on_finer_mesh(const Problem& problem, Resolution resolution) {
  resolution.overrides.insert(resolution.overrides.end(), {"initial=null", "manufacture=null"});
  const Scenario& scenario = problem.scenario;
  return std::make_unique<Problem>(
      Scenario(scenario.text(), scenario.root().place(), "/", resolution.overrides, scenario.registry()));
}

} // namespace

void check_manufacture(const Problem& problem) {
  if (!problem.scenario.has("manufacture"))
    return;
  const Mesh& mesh = problem.mesh;
  const Parameters key = problem.scenario["manufacture"]["feature_size"];
  if (mesh.ranks->count() > 1)
    key.fail("a part is made in a serial run. Optimise without this key, then run again without mpirun, with it and "
             "--resume.");
  if (std::ranges::max(voxels_for(problem).counts) < 2)
    key.fail(show(key.number()) + " is more than half the body, which spans " +
             show(difference(mesh.whole.high, mesh.whole.low), mesh.dimension) +
             ". Give a length in the units of the scaled mesh.");
  const double cells = resolve(problem, final_resolution(mesh), true).cells;
  std::size_t modes = 0;
  for (const RandomLoad& load : problem.loads)
    modes += load.law.size();
  require_memory(key, {mesh.dimension, cells / (mesh.dimension == 2 ? 2 : 6), cells}, modes, "Allow larger features.");
}

std::optional<Part> manufacture(const Problem& problem, const Design& relaxed,
                                const std::function<bool()>& should_stop) {
  const Phase phase("manufacture");
  const Mesh& mesh = problem.mesh;
  const VoxelGrid grid = voxels_for(problem);
  tell(fmt::format("Making the part, on {} voxels",
                   fmt::join(Span<const std::size_t>(grid.counts.data(), mesh.dimension), " × ")));
  Part part;
  {
    const MutedWarnings muted; // They would repeat those of the run.
    std::unique_ptr<Problem> coarse = on_finer_mesh(problem, resolve(problem, search_resolution(mesh), false));
    const Locator locator(mesh);
    std::vector<double> theta(coarse->mesh.cell_count());
    for (std::size_t c = 0; c < theta.size(); ++c)
      theta[c] = relaxed.theta[locator.find(centre(coarse->mesh, c)).cell];
    const auto layout = search_layout(*coarse, grid, theta, should_stop);
    if (!layout)
      return std::nullopt;
    coarse.reset();
    part.problem = on_finer_mesh(problem, resolve(problem, final_resolution(mesh), true));
    part.design = design_of(*part.problem, grid, *layout);
    close_necks(part);
    part.risk = Evaluator(*part.problem).evaluate(part.design).risk;
    part.alpha_fraction = part.problem->space.mean(part.design.theta);
  }
  if (const double wanted = problem.space.alpha_fraction.value_or(NAN); std::abs(part.alpha_fraction - wanted) > 0.005)
    warn("the part has an α fraction of " + show(part.alpha_fraction) + ", not " + show(wanted) +
         ". Smaller features would come closer.");
  return part;
}

} // namespace rodeo
