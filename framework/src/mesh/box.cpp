#include "mesh/box.hpp"

#include "mesh/geometry.hpp"
#include "mesh/tiles.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

using Index = std::array<std::size_t, 3>;

/// The squares or cubes from `low` up to `high`.
struct Part {
  Index low{};
  Index high{};
  std::size_t cells(std::size_t axis) const { return high[axis] - low[axis]; }
};

/// Halves the ranks and the longest side together until one rank is left.
Part part_of(const Box& box, const Ranks& ranks) {
  Part part{{}, box.cells};
  for (std::size_t first = 0, count = ranks.count(); count > 1;) {
    std::size_t axis = 2;
    for (const std::size_t other : {std::size_t{1}, std::size_t{0}})
      axis = part.cells(other) > part.cells(axis) ? other : axis;
    if (part.cells(axis) < 2)
      throw InputError("the box has too few cells for " + std::to_string(ranks.count()) + " ranks. Use fewer ranks.");
    const std::size_t half = count / 2;
    const std::size_t cut = part.low[axis] + std::max<std::size_t>(1, part.cells(axis) * half / count);
    const bool lower = ranks.rank() < first + half;
    (lower ? part.high : part.low)[axis] = cut;
    first += lower ? 0 : half;
    count = lower ? half : count - half;
  }
  return part;
}

template <class Body> void for_each_index(const Index& low, const Index& end, const Body& body) {
  for (std::size_t k = low[2]; k < end[2]; ++k)
    for (std::size_t j = low[1]; j < end[1]; ++j)
      for (std::size_t i = low[0]; i < end[0]; ++i)
        body(Index{i, j, k});
}

class BoxBuilder {
public:
  BoxBuilder(const Box& box, Mesh& mesh)
      : box_(box), mesh_(mesh), part_(part_of(box, *mesh.ranks)), is_part_(mesh.ranks->count() > 1),
        strides_{1, part_.cells(0) + 1, (part_.cells(0) + 1) * (part_.cells(1) + 1)},
        cell_end_{part_.high[0], part_.high[1], std::max<std::size_t>(part_.high[2], 1)} {}

  void add_nodes() {
    mesh_.nodes.reserve(strides_[2] * (part_.cells(2) + 1));
    for_each_index(part_.low, {part_.high[0] + 1, part_.high[1] + 1, part_.high[2] + 1}, [&](const Index& at) {
      Point& point = mesh_.nodes.emplace_back();
      for (std::size_t axis = 0; axis < mesh_.dimension; ++axis)
        point[axis] = box_.size[axis] * (static_cast<double>(at[axis]) / static_cast<double>(box_.cells[axis]));
      if (is_part_)
        mesh_.global_nodes.push_back(
            static_cast<Id>(at[0] + (box_.cells[0] + 1) * (at[1] + (box_.cells[1] + 1) * at[2])));
    });
  }

  void add_cells() {
    // A simplex for each order in which a path from the lowest corner to the highest can take the axes.
    std::vector<std::size_t> offsets;
    std::vector<std::size_t> order(mesh_.dimension);
    std::iota(order.begin(), order.end(), 0);
    do {
      offsets.push_back(0);
      for (const std::size_t axis : order)
        offsets.push_back(offsets.back() + strides_[axis]);
      if (order[1] != order[0] + 1 && (mesh_.dimension == 2 || order[0] != order[1] + 2))
        std::swap(offsets.back(), offsets[offsets.size() - 2]); // an odd order turns the simplex over
    } while (std::ranges::next_permutation(order).found);

    const std::size_t simplices = offsets.size() / mesh_.corners();
    mesh_.cell_nodes.reserve(offsets.size() * part_.cells(0) * part_.cells(1) * (cell_end_[2] - part_.low[2]));
    for_each_index(part_.low, cell_end_, [&](const Index& at) {
      const std::size_t lowest = node(at);
      for (const std::size_t offset : offsets)
        mesh_.cell_nodes.push_back(static_cast<Id>(lowest + offset));
      for (std::size_t s = 0; is_part_ && s < simplices; ++s)
        mesh_.global_cells.push_back(
            static_cast<Id>(s + simplices * (at[0] + box_.cells[0] * (at[1] + box_.cells[1] * at[2]))));
    });
  }

  void add_side(const std::string& name, std::size_t axis, bool far) {
    Boundary& side = mesh_.boundaries.emplace_back();
    side.name = name;
    side.tag = static_cast<std::int64_t>(mesh_.boundaries.size());
    Index low = part_.low;
    Index end = cell_end_;
    low[axis] = far ? part_.high[axis] : part_.low[axis];
    end[axis] = low[axis] + 1;
    if (low[axis] != (far ? box_.cells[axis] : 0))
      return;
    const std::size_t u = strides_[(axis + 1) % mesh_.dimension];
    const std::size_t v = strides_[(axis + 2) % 3];
    const std::vector<std::size_t> offsets =
        mesh_.dimension == 2 ? std::vector<std::size_t>{0, u} : std::vector<std::size_t>{0, u, u + v, 0, u + v, v};
    for_each_index(low, end, [&](const Index& at) {
      for (const std::size_t offset : offsets)
        side.facets.push_back(static_cast<Id>(node(at) + offset));
    });
    list_nodes(side);
    mesh_.outer.facets.insert(mesh_.outer.facets.end(), side.facets.begin(), side.facets.end());
  }

private:
  std::size_t node(const Index& at) const {
    return at[0] - part_.low[0] + strides_[1] * (at[1] - part_.low[1]) + strides_[2] * (at[2] - part_.low[2]);
  }

  const Box& box_;
  Mesh& mesh_;
  Part part_;
  bool is_part_;
  Index strides_;
  Index cell_end_;
};

} // namespace

Mesh make_box(const Box& box, const std::shared_ptr<const Ranks>& ranks) {
  Mesh mesh;
  mesh.dimension = box.cells[2] == 0 ? 2 : 3;
  mesh.ranks = ranks;
  mesh.box = std::make_shared<Box>(box);
  mesh.whole.nodes = (box.cells[0] + 1) * (box.cells[1] + 1) * (box.cells[2] + 1);
  mesh.whole.cells = box.cells[0] * box.cells[1] * (mesh.dimension == 2 ? 2 : 6 * box.cells[2]);

  BoxBuilder builder(box, mesh);
  builder.add_nodes();
  builder.add_cells();
  const std::array<std::string, 6> sides{"left", "right", "bottom", "top", "back", "front"};
  for (std::size_t side = 0; side < 2 * mesh.dimension; ++side)
    builder.add_side(sides[side], side / 2, side % 2 == 1);
  list_nodes(mesh.outer);
  complete_mesh(mesh);
  mesh.tiles = tiles_of_box(mesh);
  return mesh;
}

} // namespace rodeo
