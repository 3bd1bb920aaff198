#include "mesh/split_edges.hpp"

#include "mesh/geometry.hpp"
#include "mesh/topology.hpp"

#include <algorithm>
#include <utility>

namespace rodeo {
namespace {

using Simplex = std::array<Id, 4>;

class Splitter {
public:
  /// Each old node is followed by the new ones on its edges to later nodes, which keeps neighbours close.
  Splitter(const Mesh& mesh, Span<const Id> cells, const std::function<std::optional<double>(Id, Id)>& place)
      : mesh_(mesh), starts_(mesh.nodes.size() + 1) {
    std::vector<std::vector<std::pair<Id, double>>> cuts(mesh.nodes.size());
    for (const Id c : cells)
      for (std::size_t i = 0; i < mesh.corners(); ++i)
        for (std::size_t j = 0; j < i; ++j)
          if (const auto [a, b] = std::minmax(mesh.cell(c)[i], mesh.cell(c)[j]);
              std::ranges::count(cuts[a], b, &std::pair<Id, double>::first) == 0)
            if (const std::optional<double> share = place(a, b))
              cuts[a].emplace_back(b, *share);
    for (Id a = 0; a < mesh.nodes.size(); ++a) {
      ends.push_back({a, a});
      nodes.push_back(mesh.nodes[a]);
      for (const auto& [b, share] : cuts[a]) {
        ends.push_back({a, b});
        nodes.push_back(sum(mesh.nodes[a], scaled(difference(mesh.nodes[b], mesh.nodes[a]), share)));
      }
      starts_[a + 1] = static_cast<Id>(nodes.size());
    }
  }

  void add_children(const Id* corners, std::size_t count, std::vector<Id>& fine) const {
    Simplex simplex{};
    std::transform(corners, corners + count, simplex.begin(), [&](Id old) { return starts_[old]; });
    cut(simplex, count, fine);
  }

  std::vector<Id> facets(const std::vector<Id>& coarse) const {
    std::vector<Id> fine;
    for (std::size_t k = 0; k < coarse.size(); k += mesh_.dimension)
      add_children(&coarse[k], mesh_.dimension, fine);
    return fine;
  }

  Refinement ends;
  std::vector<Point> nodes;

private:
  /// 0 for none.
  Id node_between(Id a, Id b) const {
    const auto [low, high] = std::minmax(a, b);
    if (ends[low][0] != ends[low][1] || ends[high][0] != ends[high][1])
      return 0;
    for (Id n = low + 1; n < starts_[ends[low][0] + 1]; ++n)
      if (ends[n][1] == ends[high][0])
        return n;
    return 0;
  }

  /// The longest edge first. Neighbours then cut the side that they share alike, and cells do not get flatter.
  void cut(const Simplex& simplex, std::size_t count, std::vector<Id>& fine) const {
    std::pair<double, Id> longest{-1, 0};
    std::array<std::size_t, 2> edge{};
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t j = 0; j < i; ++j)
        if (const Id middle = node_between(simplex[i], simplex[j]); middle != 0) {
          const Point along = difference(mesh_.nodes[ends[middle][1]], mesh_.nodes[ends[middle][0]]);
          if (const std::pair rank(dot(along, along), middle); rank > longest) {
            longest = rank;
            edge = {i, j};
          }
        }
    if (longest.second == 0) {
      fine.insert(fine.end(), simplex.data(), simplex.data() + count);
      return;
    }
    for (const std::size_t end : edge) {
      Simplex half = simplex;
      half[end] = longest.second;
      cut(half, count, fine);
    }
  }

  const Mesh& mesh_;
  std::vector<Id> starts_; // the new number of each old node
};

} // namespace

SplitMesh split_edges(const Mesh& mesh, Span<const Id> cells,
                      const std::function<std::optional<double>(Id, Id)>& place) {
  Splitter splitter(mesh, cells, place);
  SplitMesh split;
  Mesh& fine = split.mesh;
  fine.dimension = mesh.dimension;
  for (Id c = 0; c < mesh.cell_count(); ++c) {
    splitter.add_children(mesh.cell(c), mesh.corners(), fine.cell_nodes);
    split.parents.resize(fine.cell_count(), c);
  }
  list_nodes(fine.outer = {mesh.outer.name, mesh.outer.tag, splitter.facets(mesh.outer.facets), {}});
  for (const Boundary& boundary : mesh.boundaries)
    list_nodes(
        fine.boundaries.emplace_back(Boundary{boundary.name, boundary.tag, splitter.facets(boundary.facets), {}}));
  for (const Region& region : mesh.regions) {
    std::vector<Id>& members = fine.regions.emplace_back(Region{region.name, region.tag, {}}).cells;
    for (const Id c : region.cells)
      for (const Id& parent : std::ranges::equal_range(split.parents, c))
        members.push_back(static_cast<Id>(&parent - split.parents.data()));
  }
  fine.nodes = std::move(splitter.nodes);
  split.ends = std::move(splitter.ends);
  fine.group_notes = mesh.group_notes;
  fine.whole.nodes = fine.nodes.size();
  fine.whole.cells = fine.cell_count();
  find_pieces(fine);
  complete_mesh(fine);
  return split;
}

Mesh refined_where(Mesh mesh, std::vector<std::uint8_t> marks, double longest) {
  for (;;) {
    std::vector<Id> cells;
    for (Id c = 0; c < marks.size(); ++c)
      if (marks[c] != 0)
        cells.push_back(c);
    SplitMesh split = split_edges(mesh, cells, [&](Id a, Id b) {
      return length(difference(mesh.nodes[a], mesh.nodes[b])) > longest ? std::optional(0.5) : std::nullopt;
    });
    if (split.ends.size() == mesh.nodes.size())
      return mesh;
    split.mesh.refinements = std::move(mesh.refinements);
    split.mesh.refinements.push_back(std::move(split.ends));
    mesh = std::move(split.mesh);
    const std::vector<std::uint8_t> before = std::exchange(marks, {});
    std::ranges::transform(split.parents, std::back_inserter(marks), [&](Id parent) { return before[parent]; });
  }
}

} // namespace rodeo
