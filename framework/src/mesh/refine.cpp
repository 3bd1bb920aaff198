#include "mesh/geometry.hpp"
#include "mesh/topology.hpp"

#include <algorithm>

namespace rodeo {
namespace {

class Refiner {
public:
  /// Each coarse node is followed by the middles of its edges to later nodes, which keeps neighbours close.
  explicit Refiner(const Mesh& coarse) : starts_(coarse.nodes.size() + 1) {
    for (std::size_t c = 0; c < coarse.cell_count(); ++c)
      for (std::size_t i = 0; i < coarse.corners(); ++i)
        for (std::size_t j = 0; j < i; ++j)
          parents.push_back(edge(coarse.cell(c)[i], coarse.cell(c)[j]));
    for (Id n = 0; n < coarse.nodes.size(); ++n)
      parents.push_back({n, n});
    std::ranges::sort(parents);
    parents.erase(std::unique(parents.begin(), parents.end()), parents.end());
    parents.shrink_to_fit();
    for (const auto& [a, b] : parents) {
      starts_[a + 1] = nodes.size() + 1;
      nodes.push_back(scaled(sum(coarse.nodes[a], coarse.nodes[b]), 0.5));
    }
  }

  std::vector<Id> children(const std::vector<Id>& simplices, std::size_t corners) const {
    std::vector<Id> fine;
    for (std::size_t first = 0; first < simplices.size(); first += corners) {
      const auto m = [&](std::size_t i, std::size_t j) { return middle(simplices[first + i], simplices[first + j]); };
      for (std::size_t i = 0; i < corners; ++i)
        for (std::size_t j = 0; j < corners; ++j)
          fine.push_back(m(i, j));
      if (corners == 3)
        fine.insert(fine.end(), {m(0, 1), m(1, 2), m(2, 0)});
      if (corners == 4)
        cut_octahedron({{{m(0, 1), m(2, 3)}, {m(0, 2), m(1, 3)}, {m(0, 3), m(1, 2)}}}, fine);
    }
    return fine;
  }

  Refinement parents;
  std::vector<Point> nodes;

private:
  static std::array<Id, 2> edge(Id a, Id b) { return {std::min(a, b), std::max(a, b)}; }
  Id middle(Id a, Id b) const {
    const auto wanted = edge(a, b);
    return static_cast<Id>(
        std::lower_bound(&parents[starts_[wanted[0]]], parents.data() + starts_[wanted[0] + 1], wanted) -
        parents.data());
  }

  /// Along the shortest diagonal, so that cells do not get flatter with each refinement.
  void cut_octahedron(std::array<std::array<Id, 2>, 3> diagonals, std::vector<Id>& fine) const {
    const auto span = [&](std::size_t i) { return length(difference(nodes[diagonals[i][0]], nodes[diagonals[i][1]])); };
    for (std::size_t i = 1; i < 3; ++i)
      if (span(i) < span(0) * (1 - 1e-9))
        std::swap(diagonals[0], diagonals[i]);
    for (const Id a : diagonals[1])
      for (const Id b : diagonals[2]) {
        std::array<Id, 4> cell{diagonals[0][0], diagonals[0][1], a, b};
        if (signed_measure(nodes, cell.data(), 3) < 0)
          std::swap(cell[2], cell[3]);
        fine.insert(fine.end(), cell.begin(), cell.end());
      }
  }

  std::vector<std::size_t> starts_;
};

} // namespace

Mesh refine(const Mesh& coarse) {
  Refiner refiner(coarse);
  Mesh fine;
  fine.dimension = coarse.dimension;
  fine.cell_nodes = refiner.children(coarse.cell_nodes, coarse.corners());
  fine.outer.facets = refiner.children(coarse.outer.facets, coarse.dimension);
  for (const Boundary& boundary : coarse.boundaries)
    fine.boundaries.push_back({boundary.name, boundary.tag, refiner.children(boundary.facets, coarse.dimension), {}});
  const Id children = 1U << coarse.dimension;
  for (const Region& region : coarse.regions) {
    std::vector<Id>& cells = fine.regions.emplace_back(Region{region.name, region.tag, {}}).cells;
    for (const Id c : region.cells)
      for (Id child = 0; child < children; ++child)
        cells.push_back(c * children + child);
  }
  fine.nodes = std::move(refiner.nodes);
  fine.group_notes = coarse.group_notes;
  fine.refinements = coarse.refinements;
  fine.refinements.push_back(std::move(refiner.parents));
  return fine;
}

} // namespace rodeo
