#include "mesh/geometry.hpp"
#include "mesh/partition.hpp"
#include "mesh/shared_items.hpp"
#include "mesh/topology.hpp"

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

using Edge = std::array<Id, 2>;

/// Those of all ranks, sorted and each once.
std::vector<Edge> united(const Ranks& ranks, const std::vector<Edge>& own) {
  std::vector<double> starts(ranks.count() + 1);
  starts[ranks.rank() + 1] = static_cast<double>(own.size());
  ranks.sum(starts);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<double> ends(2 * static_cast<std::size_t>(starts.back()));
  for (std::size_t k = 0; k < own.size(); ++k)
    std::ranges::copy(own[k], &ends[2 * (static_cast<std::size_t>(starts[ranks.rank()]) + k)]);
  ranks.sum(ends);
  std::vector<Edge> all(ends.size() / 2);
  for (std::size_t k = 0; k < ends.size(); ++k)
    all[k / 2][k % 2] = static_cast<Id>(ends[k]);
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

/// Replaces each node's count with the sum of those before it in the whole mesh, a slice at a time. Returns the total.
std::size_t accumulate_over_whole(const Mesh& mesh, std::vector<Id>& counts) {
  constexpr std::size_t slice = 1 << 18;
  double total = 0;
  for (std::size_t first = 0, begin = 0; first < mesh.whole.nodes; first += slice) {
    std::vector<double> all(std::min(slice, mesh.whole.nodes - first) + 1);
    std::size_t end = begin;
    for (; end < counts.size() && mesh.global_nodes[end] < first + slice; ++end)
      all[mesh.global_nodes[end] - first] = counts[end];
    mesh.ranks->max(all);
    std::exclusive_scan(all.begin(), all.end(), all.begin(), total);
    for (total = all.back(); begin < end; ++begin)
      counts[begin] = static_cast<Id>(all[mesh.global_nodes[begin] - first]);
  }
  return static_cast<std::size_t>(total);
}

/// refine() numbers nodes in the order of their parents. Only at a shared node can another rank have more of those.
void number_nodes(const Mesh& coarse, const Refinement& parents, Mesh& fine) {
  const std::vector<std::uint8_t> is_shared = shared_nodes(coarse);
  const auto in_whole = [&](const Edge& edge) {
    return Edge{coarse.global_nodes[edge[0]], coarse.global_nodes[edge[1]]};
  };
  std::vector<Edge> from_shared;
  for (const Edge& edge : parents)
    if (is_shared[edge[0]] != 0)
      from_shared.push_back(in_whole(edge));
  from_shared = united(*coarse.ranks, from_shared);

  std::vector<Id> counts(coarse.nodes.size());
  fine.global_nodes.reserve(parents.size());
  for (const Edge& edge : parents) {
    if (is_shared[edge[0]] == 0) {
      fine.global_nodes.push_back(counts[edge[0]]++);
      continue;
    }
    const auto own =
        std::ranges::equal_range(from_shared, in_whole(edge)[0], {}, [](const Edge& other) { return other[0]; });
    fine.global_nodes.push_back(static_cast<Id>(std::ranges::lower_bound(own, in_whole(edge)) - own.begin()));
    counts[edge[0]] = static_cast<Id>(own.size());
  }
  fine.whole.nodes = accumulate_over_whole(coarse, counts);
  for (std::size_t n = 0; n < parents.size(); ++n)
    fine.global_nodes[n] += counts[parents[n][0]];
}

/// A node can lie on a boundary whose facets there are all another rank's.
void list_nodes_of_part(Boundary& boundary, const SharedItems& shared) {
  list_nodes(boundary);
  std::vector<double> marks(shared.own().empty() ? 0 : shared.own().back().local + 1);
  for (const SharedItems::Shared& node : shared.own())
    marks[node.local] = std::ranges::binary_search(boundary.nodes, node.local) ? 1 : 0;
  const std::vector<double> own = marks;
  shared.sum(marks.data(), 1);
  for (const SharedItems::Shared& node : shared.own())
    if (marks[node.local] > 0 && own[node.local] == 0)
      boundary.nodes.push_back(static_cast<Id>(node.local));
  std::ranges::sort(boundary.nodes);
}

} // namespace

Mesh refine_part(const Mesh& coarse) {
  Mesh fine = refine(coarse);
  const Refinement parents = std::move(fine.refinements.back());
  fine.refinements.clear();
  fine.ranks = coarse.ranks;
  fine.whole = coarse.whole;
  fine.whole.cells <<= coarse.dimension;
  number_nodes(coarse, parents, fine);
  for (const Id cell : coarse.global_cells)
    for (Id child = 0; child < 1U << coarse.dimension; ++child) {
      fine.global_cells.push_back((cell << coarse.dimension) + child);
      fine.tiles.push_back(cell);
    }
  for (std::size_t n = 0; n < parents.size() && !coarse.pieces.empty(); ++n)
    fine.pieces.push_back(coarse.pieces[parents[n][0]]);
  const SharedItems shared = SharedItems::of_nodes(fine);
  list_nodes_of_part(fine.outer, shared);
  for (Boundary& boundary : fine.boundaries)
    list_nodes_of_part(boundary, shared);
  return fine;
}

} // namespace rodeo
