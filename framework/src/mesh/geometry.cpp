#include "mesh/geometry.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// A cell on a patch's rim is visited more than once, so patches are large; their number allows for many threads.
void cut_patches(Mesh& mesh) {
  std::size_t shift = mesh.dimension == 2 ? 11 : 13;
  while (mesh.nodes.size() >> shift > (mesh.dimension == 2 ? 64 : 16))
    ++shift;
  mesh.patches.clear();
  for (std::size_t first = 0; first < mesh.nodes.size(); first += std::size_t{1} << shift)
    mesh.patches.push_back(
        {static_cast<Id>(first), static_cast<Id>(std::min(mesh.nodes.size(), first + (std::size_t{1} << shift))), {}});
  const std::size_t cells = mesh.cell_count();
  for (Id c = 0; c < cells; ++c)
    for (std::size_t i = 0; i < mesh.corners(); ++i)
      if (auto& listed = mesh.patches[mesh.cell(c)[i] >> shift].cells; listed.empty() || listed.back() != c)
        listed.push_back(c);
  for (Mesh::Patch& patch : mesh.patches)
    patch.cells.shrink_to_fit();
}

} // namespace

void complete_mesh(Mesh& mesh) {
  mesh.measures.resize(mesh.cell_count());
  const auto measure = [&](std::size_t begin, std::size_t end, double* sum) {
    for (std::size_t c = begin; c < end; ++c)
      *sum += mesh.measures[c] = signed_measure(mesh.nodes, mesh.cell(c), mesh.dimension);
  };
  mesh.whole.measure = mesh.ranks->sum_of(parallel_sum(mesh.measures.size(), 4096, 1, measure)[0]);

  std::array<double, 6> reach{};
  reach.fill(-HUGE_VAL);
  for (const Point& node : mesh.nodes)
    for (std::size_t axis = 0; axis < 3; ++axis) {
      reach[axis] = std::max(reach[axis], node[axis]);
      reach[3 + axis] = std::max(reach[3 + axis], -node[axis]);
    }
  mesh.ranks->max(reach);
  mesh.whole.high = {reach[0], reach[1], reach[2]};
  mesh.whole.low = {0 - reach[3], 0 - reach[4], 0 - reach[5]};
  cut_patches(mesh);
}

void list_nodes(Boundary& boundary) {
  boundary.nodes = boundary.facets;
  std::ranges::sort(boundary.nodes);
  boundary.nodes.erase(std::unique(boundary.nodes.begin(), boundary.nodes.end()), boundary.nodes.end());
}

void for_each_patch(const Mesh& mesh, const std::function<void(const Mesh::Patch&)>& body) {
  parallel_for(mesh.patches.size(), 1, [&](std::size_t patch, std::size_t /*end*/) { body(mesh.patches[patch]); });
}

std::string show(const Point& point, std::size_t dimension) {
  return "(" + show(point[0]) + ", " + show(point[1]) + (dimension == 3 ? ", " + show(point[2]) : "") + ")";
}

} // namespace rodeo
