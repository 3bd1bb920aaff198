#include "evaluate/walls.hpp"

#include "mesh/geometry.hpp"

#include <algorithm>

namespace rodeo {
namespace {

/// Above 0 where heat crosses the boundary, with a column a state.
Block open_nodes(const DiscreteProblem& problem, const Lumping& lumping) {
  Block open(problem.mesh.nodes.size(), problem.equations.size());
  for (std::size_t s = 0; s < open.columns(); ++s)
    for (const auto& [mode, surroundings, conditions] : problem.equations[s].boundary())
      for (std::size_t n = 0; n < open.rows(); ++n)
        if (conditions.fixed[n] != 0 || conditions.flux[n] != 0 ||
            (!conditions.cooled.empty() && conditions.cooled[n] != 0))
          open(n, s) = 1;
  return lumping.densities(std::move(open));
}

bool is_wall(Span<const Id> facet, const Block& open) {
  for (std::size_t s = 0; s < open.columns(); ++s)
    if (std::ranges::any_of(facet, [&](Id node) { return open(node, s) == 0; }))
      return true;
  return false;
}

} // namespace

TensorField insulated_walls(const DiscreteProblem& problem, const Lumping& lumping) {
  constexpr double harmless_contrast = 100; // Layers then conduct at most 25 times better along than across.
  const Mesh& mesh = problem.mesh;
  const std::size_t d = mesh.dimension;
  if (problem.space.composites.beta <= harmless_contrast * problem.space.composites.alpha)
    return {};
  const Block open = open_nodes(problem, lumping);
  TensorField in_cells(d, mesh.cell_count());
  Block at_nodes(mesh.nodes.size(), in_cells.width());
  for (std::size_t k = 0; k < mesh.outer.facets.size(); k += d) {
    const Span<const Id> facet(&mesh.outer.facets[k], d);
    if (!is_wall(facet, open))
      continue;
    const auto edge = [&](std::size_t to) { return difference(mesh.nodes[facet[to]], mesh.nodes[facet[0]]); };
    const auto [x, y, z] = cross(edge(1), d == 2 ? Point{0, 0, 1} : edge(2));
    const Tensor square{x * x, y * y, x * y, z * z, x * z, y * z};
    for (const Id node : facet)
      std::transform(at_nodes.row(node), at_nodes.row(node + 1), square.begin(), at_nodes.row(node), std::plus());
  }
  at_nodes = lumping.densities(std::move(at_nodes));
  for (std::size_t c = 0; c < mesh.cell_count(); ++c) {
    Tensor sum{};
    std::size_t on_wall = 0;
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners())) {
      const double before = trace(sum);
      std::transform(at_nodes.row(node), at_nodes.row(node + 1), sum.begin(), sum.begin(), std::plus());
      on_wall += trace(sum) > before ? 1 : 0;
    }
    if (on_wall >= d)
      in_cells.set(c, sum);
  }
  return in_cells;
}

} // namespace rodeo
