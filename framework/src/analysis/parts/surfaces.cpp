#include "analysis/parts/surfaces.hpp"

#include "analysis/parts/pieces.hpp"
#include "mesh/topology.hpp"

#include <algorithm>
#include <map>

namespace rodeo {
namespace {

/// Where facets of a surface meet: an edge, or in two dimensions a node twice.
using Ridge = std::pair<Id, Id>;

template <class Visit> void for_each_ridge(Span<const Id> corners, std::size_t dimension, const Visit& visit) {
  for (std::size_t i = 0; i < corners.size(); ++i)
    for (std::size_t j = dimension == 2 ? i : 0; j < (dimension == 2 ? i + 1 : i); ++j)
      visit(Ridge(std::min(corners[i], corners[j]), std::max(corners[i], corners[j])));
}

/// The cells around each ridge where more than two facets of β's surface meet.
std::map<Ridge, std::vector<Id>> find_necks(const DiscreteProblem& problem, const Design& design) {
  const Mesh& mesh = problem.mesh;
  const std::vector<Id> facets = surface_of(problem, design, 0);
  std::vector<Ridge> ridges;
  for (std::size_t k = 0; k < facets.size(); k += mesh.dimension)
    for_each_ridge({&facets[k], mesh.dimension}, mesh.dimension, [&](const Ridge& ridge) { ridges.push_back(ridge); });
  std::ranges::sort(ridges);
  std::map<Ridge, std::vector<Id>> necks;
  for (std::size_t k = 2; k < ridges.size(); ++k)
    if (ridges[k] == ridges[k - 2])
      necks.try_emplace(ridges[k]);
  for (Id c = 0; c < mesh.cell_count() && !necks.empty(); ++c)
    for_each_ridge({mesh.cell(c), mesh.corners()}, mesh.dimension, [&](const Ridge& ridge) {
      if (const auto neck = necks.find(ridge); neck != necks.end())
        neck->second.push_back(c);
    });
  return necks;
}

} // namespace

std::vector<Id> surface_of(const Mesh& mesh, const std::function<bool(Id)>& has_cell) {
  Mesh material;
  material.dimension = mesh.dimension;
  material.nodes = mesh.nodes;
  material.cell_nodes = corners_of(mesh, has_cell);
  return FacetIndex(material, "the part").outer();
}

std::vector<Id> surface_of(const DiscreteProblem& problem, const Design& design, double theta) {
  return surface_of(problem.mesh, [&](Id c) { return design.theta[c] == theta && !problem.third.contain(c); });
}

void close_necks(const DiscreteProblem& problem, Design& design) {
  const DesignSpace& space = problem.space;
  std::vector<double>& theta = design.theta;
  std::vector<bool> is_cleared(theta.size()); // It never becomes β again, so the loop ends.
  for (bool changed = !space.held.empty(); changed;) {
    changed = false;
    for (const auto& [ridge, cells] : find_necks(problem, design)) {
      const bool can_fill =
          std::ranges::none_of(cells, [&](Id c) { return theta[c] == 1 && (space.is_held(c) || is_cleared[c]); });
      const double wanted = can_fill ? 0 : 1;
      for (const Id c : cells)
        if (!space.is_held(c) && theta[c] != wanted) {
          theta[c] = wanted;
          design.conductivity.set(c, space.composites.isotropic(wanted));
          is_cleared[c] = !can_fill;
          changed = true;
        }
    }
  }
}

} // namespace rodeo
