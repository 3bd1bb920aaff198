#include "analysis/parts/meshes.hpp"

#include "mesh/box.hpp"
#include "mesh/geometry.hpp"
#include "mesh/split_edges.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

// A resolution is the number of squares or cubes across a feature.

std::array<double, 3> box_counts(double resolution, const Mesh& mesh, const PartRequest& request) {
  std::array<double, 3> counts{};
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
    const double lines = request.has_jumps ? static_cast<double>(mesh.box->cells[axis]) : 1;
    counts[axis] = lines * std::ceil(mesh.box->size[axis] / request.feature_size * resolution * (1 - 1e-9) / lines);
  }
  return counts;
}

Mesh box_of(const std::array<double, 3>& counts, const Mesh& mesh) {
  Box box = *mesh.box;
  std::ranges::transform(counts, box.cells.begin(), [](double count) { return static_cast<std::size_t>(count); });
  return make_box(box, mesh.ranks);
}

double diagonal(double resolution, const Mesh& mesh, const PartRequest& request) {
  return (1 + 1e-6) * std::sqrt(mesh.dimension) * request.feature_size / resolution;
}

double cells_with(double resolution, const DiscreteProblem& problem, const PartRequest& request) {
  constexpr double overshoot = 1.5; // Halving leaves most edges well under the longest that is allowed.
  const Mesh& mesh = problem.mesh;
  const double a_cell = std::pow(request.feature_size / resolution, mesh.dimension) / (mesh.dimension == 2 ? 2 : 6) /
                        (mesh.box ? 1 : overshoot);
  double cells = 0;
  for (std::size_t c = 0; c < mesh.cell_count(); ++c)
    cells += problem.space.is_held(c) && !mesh.box ? 1 : std::max(1.0, mesh.measures[c] / a_cell);
  return cells;
}

double search_resolution(const DiscreteProblem& problem, const PartRequest& request) {
  const bool is_plane = problem.mesh.dimension == 2;
  const double least = is_plane ? 3 : 2;
  double resolution = is_plane ? 12 : 4;
  while (resolution > least && cells_with(resolution, problem, request) > (resolution == 4 && is_plane ? 2e5 : 1e5))
    resolution -= 1;
  return resolution;
}

double final_resolution(const DiscreteProblem& problem, const PartRequest& request) {
  const double coarse = search_resolution(problem, request);
  return coarse > 7 || cells_with(2 * coarse, problem, request) > (problem.mesh.dimension == 2 ? 1e6 : 4e5)
             ? coarse
             : 2 * coarse;
}

Mesh mesh_with(double resolution, const DiscreteProblem& problem, const PartRequest& request) {
  const Mesh& mesh = problem.mesh;
  if (mesh.box)
    return box_of(box_counts(resolution, mesh, request), mesh);
  std::vector<std::uint8_t> is_free(mesh.cell_count());
  for (std::size_t c = 0; c < is_free.size(); ++c)
    is_free[c] = problem.space.is_held(c) ? 0 : 1;
  Mesh fine = refined_where(mesh, is_free, diagonal(resolution, mesh, request));
  fine.tiles.resize(fine.cell_count());
  std::iota(fine.tiles.begin(), fine.tiles.end(), 0);
  return fine;
}

} // namespace

VoxelGrid voxels_for(const DiscreteProblem& problem, const PartRequest& request) {
  VoxelGrid grid(problem.mesh, request.feature_size);
  if (problem.mesh.box && request.has_jumps)
    grid.snap_to(*problem.mesh.box, request.feature_size);
  return grid;
}

Mesh mesh_for_voxels(const DiscreteProblem& problem, const PartRequest& request) {
  const Mesh& mesh = problem.mesh;
  const std::size_t across = mesh.dimension == 2 ? 2 : 1;
  if (!mesh.box)
    return mesh_with(static_cast<double>(across), problem, request);
  const VoxelGrid grid = voxels_for(problem, request);
  std::array<double, 3> counts{};
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
    const auto lines = static_cast<double>(grid.lattice[axis]);
    counts[axis] = lines * std::ceil(static_cast<double>(across * grid.counts[axis]) / lines);
  }
  return box_of(counts, mesh);
}

Mesh mesh_for_shapes(const DiscreteProblem& problem, const PartRequest& request) {
  return mesh_with(search_resolution(problem, request), problem, request);
}

double longest_edge(const DiscreteProblem& problem, const PartRequest& request) {
  const Mesh& mesh = problem.mesh;
  Point cell{}; // A box is meshed again, and must not get coarser by that.
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis)
    cell[axis] = mesh.box ? mesh.box->size[axis] / static_cast<double>(mesh.box->cells[axis]) : HUGE_VAL;
  return std::min(diagonal(final_resolution(problem, request), mesh, request), (1 + 1e-6) * length(cell));
}

double cells_for_part(const DiscreteProblem& problem, const PartRequest& request) {
  const double along_outline = cells_with(problem.mesh.dimension == 2 ? 4 : 3.5, problem, request);
  return cells_with(search_resolution(problem, request), problem, request) +
         cells_with(final_resolution(problem, request), problem, request) + along_outline;
}

} // namespace rodeo
