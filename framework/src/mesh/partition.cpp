#include "mesh/partition.hpp"

#include <metis.h>
#include <rodeo/error.hpp>

#include <algorithm>
#include <limits>
#include <set>

namespace rodeo {
namespace {

constexpr Id absent = UINT32_MAX;

/// METIS is deterministic, so every rank arrives at the same owners.
std::vector<idx_t> owners_of_cells(const Mesh& mesh, std::size_t ranks) {
  const auto too_few = [&] {
    return InputError("the mesh has too few cells for " + std::to_string(ranks) + " ranks. Use fewer ranks.");
  };
  if (mesh.cell_count() < ranks)
    throw too_few();
  if (mesh.cell_nodes.size() > static_cast<std::size_t>(std::numeric_limits<idx_t>::max()))
    throw InputError("the mesh has more cells than this METIS can number. Build Rodeo with a 64-bit METIS.");
  auto cells = static_cast<idx_t>(mesh.cell_count());
  auto nodes = static_cast<idx_t>(mesh.nodes.size());
  auto shared = static_cast<idx_t>(mesh.dimension);
  auto parts = static_cast<idx_t>(ranks);
  std::vector<idx_t> starts(cells + 1);
  for (idx_t c = 0; c <= cells; ++c)
    starts[c] = c * (shared + 1);
  std::vector<idx_t> corners(mesh.cell_nodes.begin(), mesh.cell_nodes.end());
  std::vector<idx_t> owners(cells);
  std::vector<idx_t> node_owners(nodes);
  idx_t cut = 0;
  if (METIS_PartMeshDual(&cells, &nodes, starts.data(), corners.data(), nullptr, nullptr, &shared, &parts, nullptr,
                         nullptr, &cut, owners.data(), node_owners.data()) != METIS_OK)
    throw Error("METIS could not partition the mesh.");
  if (std::set(owners.begin(), owners.end()).size() < ranks)
    throw too_few();
  return owners;
}

std::vector<Id> renumbered(const std::vector<Id>& numbers, const std::vector<Id>& local) {
  std::vector<Id> kept;
  for (const Id number : numbers)
    if (local[number] != absent)
      kept.push_back(local[number]);
  return kept;
}

/// A facet goes with the first cell that has it as a side.
Boundary part_of(const Boundary& boundary, const Mesh& whole, const std::vector<Id>& local_nodes,
                 const std::vector<Id>& local_cells) {
  std::vector<std::vector<Id>> cells_at(boundary.nodes.size());
  const auto place = [&](Id node) {
    return static_cast<std::size_t>(std::ranges::lower_bound(boundary.nodes, node) - boundary.nodes.begin());
  };
  std::vector<bool> is_on(whole.nodes.size());
  for (const Id node : boundary.nodes)
    is_on[node] = true;
  for (std::size_t k = 0; k < whole.cell_nodes.size(); ++k)
    if (is_on[whole.cell_nodes[k]])
      cells_at[place(whole.cell_nodes[k])].push_back(static_cast<Id>(k / whole.corners()));

  Boundary part{boundary.name, boundary.tag, {}, renumbered(boundary.nodes, local_nodes)};
  for (std::size_t k = 0; k < boundary.facets.size(); k += whole.dimension) {
    const Span<const Id> facet(&boundary.facets[k], whole.dimension);
    const auto has_facet = [&](Id c) {
      return std::ranges::all_of(facet,
                                 [&](Id node) { return std::count(whole.cell(c), whole.cell(c + 1), node) > 0; });
    };
    if (local_cells[*std::ranges::find_if(cells_at[place(facet[0])], has_facet)] != absent)
      for (const Id node : facet)
        part.facets.push_back(local_nodes[node]);
  }
  return part;
}

} // namespace

Mesh take_part(const Mesh& whole, const std::shared_ptr<const Ranks>& ranks) {
  const std::vector<idx_t> owners = owners_of_cells(whole, ranks->count());
  Mesh part;
  part.dimension = whole.dimension;
  part.group_notes = whole.group_notes;
  part.whole = whole.whole;
  part.ranks = ranks;
  std::vector<Id> local_cells(whole.cell_count(), absent);
  std::vector<Id> local_nodes(whole.nodes.size(), absent);
  for (Id c = 0; c < owners.size(); ++c)
    if (static_cast<std::size_t>(owners[c]) == ranks->rank()) {
      local_cells[c] = static_cast<Id>(part.global_cells.size());
      part.global_cells.push_back(c);
      part.tiles.push_back(whole.tiles[c]);
      part.cell_nodes.insert(part.cell_nodes.end(), whole.cell(c), whole.cell(c + 1));
    }
  for (const Id node : part.cell_nodes)
    local_nodes[node] = 0;
  for (Id n = 0; n < local_nodes.size(); ++n)
    if (local_nodes[n] != absent) {
      local_nodes[n] = static_cast<Id>(part.nodes.size());
      part.global_nodes.push_back(n);
      part.nodes.push_back(whole.nodes[n]);
      if (!whole.pieces.empty())
        part.pieces.push_back(whole.pieces[n]);
    }
  part.cell_nodes = renumbered(part.cell_nodes, local_nodes);
  for (const Region& region : whole.regions)
    part.regions.push_back({region.name, region.tag, renumbered(region.cells, local_cells)});
  for (const Boundary& boundary : whole.boundaries)
    part.boundaries.push_back(part_of(boundary, whole, local_nodes, local_cells));
  part.outer = part_of(whole.outer, whole, local_nodes, local_cells);
  return part;
}

} // namespace rodeo
