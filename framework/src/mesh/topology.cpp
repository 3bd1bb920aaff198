#include "mesh/topology.hpp"

#include "mesh/geometry.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <numeric>

namespace rodeo {

FacetIndex::FacetIndex(const Mesh& mesh, const std::string& name) : dimension_(mesh.dimension) {
  sides_.reserve(mesh.cell_nodes.size());
  for (std::size_t c = 0; c < mesh.cell_count(); ++c)
    for (std::size_t apex = 0; apex <= dimension_; ++apex) {
      std::array<Id, 4> side{0, 0, UINT32_MAX, static_cast<Id>(apex % 2)};
      for (std::size_t i = 0; i < dimension_; ++i)
        side[i] = mesh.cell(c)[i < apex ? i : i + 1];
      for (const std::size_t i : {0, 1, 0})
        if (side[i] > side[i + 1]) {
          std::swap(side[i], side[i + 1]);
          side[3] ^= 1;
        }
      sides_.push_back(side);
    }
  std::ranges::sort(sides_);
  const auto same_place = [&](std::size_t i) {
    return std::equal(sides_[i].data(), &sides_[i][3], sides_[i + 1].data());
  };
  for (std::size_t i = 0; i < sides_.size(); ++i) {
    const bool has_next = i + 1 < sides_.size();
    if (has_next && sides_[i] == sides_[i + 1])
      throw InputError(name + ": cells overlap or are folded over at " + show(mesh.nodes[sides_[i][0]], dimension_) +
                       ". Mesh the part again.");
    if (!(has_next && same_place(i)) && !(i > 0 && same_place(i - 1))) {
      std::array<Id, 4> side = sides_[i];
      if (side[3] == 1)
        std::swap(side[0], side[1]);
      std::copy_n(side.begin(), dimension_, std::back_inserter(outer_));
    }
  }
}

bool FacetIndex::contains(const Id* corners) const {
  std::array<Id, 3> sorted{corners[0], corners[1], dimension_ == 3 ? corners[2] : UINT32_MAX};
  std::ranges::sort(sorted);
  const auto place = std::ranges::lower_bound(sides_, std::array<Id, 4>{sorted[0], sorted[1], sorted[2], 0});
  return place != sides_.end() && std::equal(sorted.begin(), sorted.end(), place->begin());
}

void sort_along_curve(const std::vector<Point>& points, std::vector<Id>& numbers) {
  Point low = points[numbers[0]];
  double extent = 1e-300;
  for (const Id n : numbers)
    for (std::size_t axis = 0; axis < 3; ++axis)
      low[axis] = std::min(low[axis], points[n][axis]);
  for (const Id n : numbers)
    extent = std::max(extent, std::ranges::max(difference(points[n], low)));
  std::vector<std::pair<std::uint64_t, Id>> keyed;
  for (const Id n : numbers) {
    std::uint64_t key = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto step = static_cast<std::uint64_t>((points[n][axis] - low[axis]) / extent * 1048573 + 0.37);
      for (std::size_t bit = 0; bit < 20; ++bit)
        key |= (step >> bit & 1) << (3 * bit + axis);
    }
    keyed.emplace_back(key, n);
  }
  std::ranges::sort(keyed);
  std::ranges::transform(keyed, numbers.begin(), [](const auto& entry) { return entry.second; });
}

std::vector<Id> join_nodes(const Mesh& mesh, const std::vector<Id>& corners) {
  std::vector<Id> roots(mesh.nodes.size());
  std::iota(roots.begin(), roots.end(), 0);
  const auto root_of = [&](Id node) {
    while (roots[node] != node)
      node = roots[node] = roots[roots[node]];
    return node;
  };
  for (std::size_t first = 0; first < corners.size(); first += mesh.corners())
    for (std::size_t i = 1; i < mesh.corners(); ++i) {
      const Id a = root_of(corners[first]);
      const Id b = root_of(corners[first + i]);
      roots[std::max(a, b)] = std::min(a, b);
    }
  for (Id& root : roots)
    root = roots[root];
  return roots;
}

void find_pieces(Mesh& mesh) {
  mesh.whole.pieces = 0;
  mesh.pieces = join_nodes(mesh, mesh.cell_nodes);
  for (Id n = 0; n < mesh.pieces.size(); ++n)
    mesh.pieces[n] = mesh.pieces[n] == n ? static_cast<Id>(mesh.whole.pieces++) : mesh.pieces[mesh.pieces[n]];
  if (mesh.whole.pieces == 1)
    mesh.pieces = std::vector<Id>();
}

} // namespace rodeo
