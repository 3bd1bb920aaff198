#include "mesh/tiles.hpp"

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

constexpr Id unassigned = UINT32_MAX;

/// Pairs the cells along one side of a box. An odd one joins the pair in the middle.
struct Pairing {
  std::size_t pair;
  std::size_t offset; ///< of the cell in it
  std::size_t width;

  Pairing(std::size_t cell, std::size_t cells) {
    const std::size_t pairs = std::max<std::size_t>(1, cells / 2);
    const std::size_t middle = pairs / 2;
    const std::size_t middle_width = cells - 2 * (pairs - 1);
    const bool is_past = cell >= 2 * middle + middle_width;
    pair = is_past ? (cell + 2 - middle_width) / 2 : std::min(cell / 2, middle);
    offset = (is_past ? cell + 2 - middle_width : cell) - 2 * pair;
    width = pair == middle ? middle_width : 2;
  }
};

} // namespace

std::vector<Id> tiles_of_box(const Mesh& mesh) {
  const std::size_t d = mesh.dimension;
  const std::size_t simplices = d == 2 ? 2 : 6;
  // A simplex of a square or cube is where the coordinates have one order. These are their ranks in each.
  std::vector<std::array<std::size_t, 3>> ranks;
  std::vector<std::size_t> order(d);
  std::iota(order.begin(), order.end(), 0);
  do {
    std::array<std::size_t, 3>& rank = ranks.emplace_back();
    for (std::size_t i = 0; i < d; ++i)
      rank[order[i]] = d - i;
  } while (std::ranges::next_permutation(order).found);

  std::vector<Id> tiles(mesh.cell_count());
  parallel_for(tiles.size() / simplices, 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t cube = begin; cube < end; ++cube) {
      std::size_t larger_cube = 0;
      std::array<std::size_t, 3> offsets{};
      std::array<std::size_t, 3> units{}; // of a cell, in sixths of the larger cube's side
      for (std::size_t axis = 0, rest = mesh.global_cell(cube * simplices) / simplices; axis < d; ++axis) {
        const std::size_t cells = mesh.box->cells[axis];
        const Pairing pairing(rest % cells, cells);
        rest /= cells;
        larger_cube = larger_cube * std::max<std::size_t>(1, cells / 2) + pairing.pair;
        offsets[axis] = pairing.offset;
        units[axis] = 6 / pairing.width;
      }
      for (std::size_t s = 0; s < simplices; ++s) {
        const auto centre = [&](std::size_t axis) { return (offsets[axis] * (d + 1) + ranks[s][axis]) * units[axis]; };
        std::size_t simplex = centre(0) < centre(1) ? 1 : 0;
        if (d == 3)
          simplex = 3 * simplex + (centre(2) > centre(0) ? 1 : 0) + (centre(2) > centre(1) ? 1 : 0);
        tiles[cube * simplices + s] = static_cast<Id>(larger_cube * simplices + simplex);
      }
    }
  });
  return tiles;
}

std::vector<Id> tiles_of_whole(const Mesh& mesh) {
  std::vector<Id> tiles(mesh.cell_count(), unassigned);
  if (!mesh.refinements.empty()) {
    for (Id c = 0; c < tiles.size(); ++c)
      tiles[c] = c >> mesh.dimension;
    return tiles;
  }
  std::vector<std::size_t> starts(mesh.nodes.size() + 2);
  for (const Id node : mesh.cell_nodes)
    ++starts[node + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Id> listed(mesh.cell_nodes.size());
  for (std::size_t k = 0; k < listed.size(); ++k)
    listed[starts[mesh.cell_nodes[k] + 1]++] = static_cast<Id>(k / mesh.corners());
  const auto cells_at = [&](Id node) { return Span<const Id>(&listed[starts[node]], starts[node + 1] - starts[node]); };

  // A node whose cells are all free takes them as a tile.
  std::vector<Id> centre_near(mesh.nodes.size(), unassigned);
  for (Id node = 0; node < mesh.nodes.size(); ++node)
    if (centre_near[node] == unassigned)
      for (const Id c : cells_at(node)) {
        tiles[c] = node;
        for (const Id corner : Span<const Id>(mesh.cell(c), mesh.corners()))
          centre_near[corner] = std::min(centre_near[corner], node);
      }

  // A cell between the tiles joins the smallest that it shares a side with, or else one that it touches.
  std::vector<Id> sizes(mesh.nodes.size());
  for (const Id tile : tiles)
    if (tile != unassigned)
      ++sizes[tile];
  const std::vector<Id> stars = tiles;
  for (Id c = 0; c < tiles.size(); ++c) {
    if (stars[c] != unassigned)
      continue;
    const Span<const Id> corners(mesh.cell(c), mesh.corners());
    std::pair<std::size_t, Id> best{SIZE_MAX, 0}; // the corners that are not shared, and the size
    for (const Id node : corners)
      for (const Id other : cells_at(node))
        if (stars[other] != unassigned) {
          const auto is_own = [&](Id n) { return std::count(mesh.cell(other), mesh.cell(other + 1), n) == 0; };
          if (const std::pair<std::size_t, Id> cost(std::ranges::count_if(corners, is_own), sizes[stars[other]]);
              cost < best) {
            best = cost;
            tiles[c] = stars[other];
          }
        }
    ++sizes[tiles[c]];
  }
  return tiles;
}

} // namespace rodeo
