#include "regions.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo::models {

Reach reach_of(const Mesh& mesh, const std::vector<Id>& cells) {
  Reach reach{};
  reach.fill(-HUGE_VAL);
  for (const Id c : cells)
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
      for (std::size_t k = 0; k < reach.size(); ++k)
        reach[k] = std::max(reach[k], k < 3 ? mesh.nodes[node][k] : -mesh.nodes[node][k - 3]);
  mesh.ranks->max(reach);
  return reach;
}

std::vector<NamedCells> named_cells(const Mesh& mesh) {
  std::vector<NamedCells> list;
  std::map<std::string, NamedCells> shared;
  for (const Region& region : mesh.regions) {
    NamedCells& own = list.emplace_back(NamedCells{{std::to_string(region.tag)}, region.cells});
    if (region.name.empty())
      continue;
    const bool shares_name = std::ranges::count(mesh.regions, region.name, &Region::name) > 1;
    own.is_part = shares_name || mesh.is_internal(region);
    if (shares_name)
      std::ranges::copy(region.cells, std::back_inserter(shared[region.name].cells));
    else
      own.labels.insert(own.labels.begin(), region.name);
  }
  for (auto& [name, whole] : shared) {
    std::ranges::sort(whole.cells);
    whole.cells.erase(std::unique(whole.cells.begin(), whole.cells.end()), whole.cells.end());
    list.push_back({{name}, std::move(whole.cells)});
  }
  return list;
}

Unpowered unpowered_regions(const Mesh& mesh, const std::vector<NamedCells>& regions,
                            const std::vector<std::size_t>& powered) {
  std::vector<Id> cells;
  for (const std::size_t r : powered)
    std::ranges::copy(regions[r].cells, std::back_inserter(cells));
  std::vector<bool> has_power(mesh.cell_count());
  for (const Id c : cells)
    has_power[c] = true;
  const Reach sources = reach_of(mesh, cells);
  Unpowered unpowered;
  for (const NamedCells& region : regions) {
    if (region.is_part ||
        mesh.ranks->max_of(std::ranges::any_of(region.cells, [&](Id c) { return has_power[c]; }) ? 1 : 0) > 0)
      continue;
    const Reach own = reach_of(mesh, region.cells);
    std::size_t covered_axes = 0;
    for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
      const double margin = 0.02 * (sources[axis] + sources[axis + 3]);
      covered_axes += own[axis] > sources[axis] - margin && own[axis + 3] > sources[axis + 3] - margin ? 1 : 0;
    }
    (covered_axes >= 2 ? unpowered.carriers : unpowered.others).push_back(region.labels[0]);
  }
  return unpowered;
}

void check_scale(const Reach& cells, const std::vector<Rectangle>& floorplan, const std::string& name) {
  // A wrong unit shrinks a floorplan towards the origin: to 2.54% for inches, and to less for the others.
  constexpr double near_origin = 0.03;
  constexpr double tiny = 2e-3;
  double body = 0;
  double width = 0;
  double reach = 0;
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const double low =
        std::ranges::min(floorplan, {}, [&](const Rectangle& block) { return block.low[axis]; }).low[axis];
    const double high =
        std::ranges::max(floorplan, {}, [&](const Rectangle& block) { return block.high[axis]; }).high[axis];
    body = std::max(body, cells[axis] + cells[axis + 3]);
    width = std::max(width, high - low);
    reach = std::max({reach, high, -low});
  }
  if (reach < near_origin * body || width < tiny * body)
    warn(name + ": the floorplan is " + show(width) + " across and the body " + show(body) +
         ", so their units probably differ. HotSpot's are metres; for a mesh in millimetres, add \"scale\": 0.001 "
         "under mesh.");
}

} // namespace rodeo::models
