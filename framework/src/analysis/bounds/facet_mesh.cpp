#include "analysis/bounds/facet_mesh.hpp"

#include "mesh/geometry.hpp"

#include <algorithm>
#include <numeric>

namespace rodeo {

FacetMesh::FacetMesh(const Mesh& given) : body(given), facets(given.cell_nodes.size()) {
  const std::size_t d = body.dimension;
  const std::vector<std::uint8_t> is_shared = shared_nodes(body);
  sides_.reserve(facets.size());
  for (Id c = 0; c < body.cell_count(); ++c)
    for (Id apex = 0; apex <= d; ++apex) {
      Side& side = sides_.emplace_back(Side{{0, 0, UINT32_MAX}, c, apex});
      for (std::size_t i = 0; i < d; ++i)
        side.corners[i] = body.cell(c)[i < apex ? i : i + 1];
      std::ranges::sort(side.corners);
    }
  std::ranges::sort(sides_);

  std::vector<SharedItems::Candidate> candidates;
  for (std::size_t k = 0; k < sides_.size(); ++k) {
    const Span<const Id> corners(sides_[k].corners.data(), d);
    if (k == 0 || sides_[k].corners != sides_[k - 1].corners) {
      if (std::ranges::all_of(corners, [&](Id node) { return is_shared[node] != 0; }))
        candidates.push_back(
            {{body.global_nodes[corners[0]], body.global_nodes[corners[1]], body.global_nodes[corners[d - 1]]},
             mesh.nodes.size()});
      Point& centre = mesh.nodes.emplace_back();
      for (const Id node : corners)
        centre = difference(centre, scaled(body.nodes[node], -1 / static_cast<double>(d)));
    }
    facets[sides_[k].cell * (d + 1) + sides_[k].apex] = static_cast<Id>(mesh.nodes.size() - 1);
  }

  mesh.dimension = d;
  mesh.ranks = body.ranks;
  mesh.global_cells = body.global_cells;
  mesh.whole.cells = body.whole.cells;
  mesh.whole.nodes = mesh.nodes.size();
  shared.emplace(*body.ranks, candidates);
  if (body.ranks->count() > 1)
    mesh.global_nodes = number_across_ranks(mesh.nodes.size());
  mesh.cell_nodes = facets;
  for (std::size_t c = 0; c < body.cell_count() && d == 3; ++c) // The inner tetrahedron is a mirror image.
    std::swap(mesh.cell_nodes[4 * c], mesh.cell_nodes[4 * c + 1]);
  complete_mesh(mesh);
}

/// The shared facets come first, and then each rank's own.
std::vector<Id> FacetMesh::number_across_ranks(std::size_t count) {
  std::vector<double> own_counts(body.ranks->count());
  own_counts[body.ranks->rank()] = static_cast<double>(count - shared->own().size());
  body.ranks->sum(own_counts);
  const auto before = [&](std::size_t rank) {
    return shared->count() +
           static_cast<std::size_t>(std::accumulate(own_counts.data(), own_counts.data() + rank, 0.0));
  };
  mesh.whole.nodes = before(own_counts.size());
  std::vector<Id> numbers(count, UINT32_MAX);
  for (const auto& [local, place] : shared->own())
    numbers[local] = static_cast<Id>(place);
  auto next = static_cast<Id>(before(body.ranks->rank()));
  for (Id& number : numbers)
    number = number == UINT32_MAX ? next++ : number;
  return numbers;
}

const FacetMesh::Side& FacetMesh::side_at(const Id* corners) const {
  const std::array<Id, 3> wanted{corners[0], corners[1], body.dimension == 3 ? corners[2] : UINT32_MAX};
  return *std::ranges::lower_bound(sides_, wanted, {}, &Side::corners);
}

} // namespace rodeo
