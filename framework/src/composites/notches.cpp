#include "composites/notches.hpp"

#include "mesh/shared_items.hpp"

#include <algorithm>
#include <map>

namespace rodeo {
namespace {

/// The sides of free cells that have all their corners on held cells. Notches have no others.
struct RimSides {
  struct Use {
    Id cell;
    std::size_t side;
  };
  std::vector<Use> uses; // by ascending cell
  std::size_t count = 0;
  std::vector<SharedItems::Candidate> candidates;
  std::vector<std::uint8_t> is_notch; // by cell
};

std::vector<double> held_cells_at_nodes(const DesignSpace& space) {
  const Mesh& mesh = space.mesh;
  std::vector<double> counts(mesh.nodes.size());
  for (std::size_t k = 0; k < mesh.cell_nodes.size(); ++k)
    counts[mesh.cell_nodes[k]] += space.is_held(k / mesh.corners()) ? 1 : 0;
  SharedItems::of_nodes(mesh).sum(counts.data(), 1);
  return counts;
}

RimSides find_rim_sides(const DesignSpace& space) {
  const Mesh& mesh = space.mesh;
  const std::vector<double> held_at = held_cells_at_nodes(space);
  const std::vector<std::uint8_t> is_shared = shared_nodes(mesh);
  const auto is_on_rim = [&](Id node) { return held_at[node] > 0; };
  RimSides rim;
  rim.is_notch.resize(mesh.cell_count());
  std::map<std::vector<Id>, std::size_t> numbers;
  for (Id c = 0; c < mesh.cell_count(); ++c) {
    const Span<const Id> corners(mesh.cell(c), mesh.corners());
    if (space.is_held(c) || std::ranges::none_of(corners, is_on_rim))
      continue;
    rim.is_notch[c] = std::ranges::all_of(corners, is_on_rim) ? 1 : 0;
    for (const Id opposite : corners) {
      std::vector<Id> side(corners.begin(), corners.end());
      std::erase(side, opposite);
      if (!std::ranges::all_of(side, is_on_rim))
        continue;
      std::ranges::sort(side);
      const auto [known, is_new] = numbers.emplace(side, numbers.size());
      rim.uses.push_back({c, known->second});
      if (is_new && std::ranges::all_of(side, [&](Id node) { return is_shared[node] != 0; }))
        rim.candidates.push_back(
            {{mesh.global_nodes[side[0]], mesh.global_nodes[side[1]], mesh.global_nodes[side.back()]}, known->second});
    }
  }
  rim.count = numbers.size();
  return rim;
}

} // namespace

std::vector<Id> tiles_with_notches_joined(const DesignSpace& space) {
  constexpr int deepest_notch = 3; // in cells; beyond that it is a gap between two held regions
  const Mesh& mesh = space.mesh;
  std::vector<Id> tiles = mesh.tiles;
  if (mesh.ranks->max_of(space.held.empty() ? 0 : 1) == 0)
    return tiles;
  RimSides rim = find_rim_sides(space);
  const SharedItems shared(*mesh.ranks, rim.candidates);
  for (int depth = 0; depth < deepest_notch; ++depth) {
    std::vector<double> offers(rim.count); // 1 more than the tile; a side of a notch has at most one
    for (const auto& [cell, side] : rim.uses)
      offers[side] += rim.is_notch[cell] != 0 ? 0 : 1.0 + tiles[cell];
    shared.sum(offers.data(), 1);
    std::map<Id, Id> chosen;
    for (const auto& [cell, side] : rim.uses)
      if (rim.is_notch[cell] != 0 && offers[side] > 0) {
        const auto offer = static_cast<Id>(offers[side] - 1);
        Id& best = chosen.emplace(cell, offer).first->second;
        best = std::ranges::min(best, offer, {}, [own = tiles[cell]](Id tile) { return std::pair(tile != own, tile); });
      }
    for (const auto& [cell, tile] : chosen) {
      tiles[cell] = tile;
      rim.is_notch[cell] = 0;
    }
  }
  return tiles;
}

} // namespace rodeo
