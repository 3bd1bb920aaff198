#include "analysis/parts/shapes/islands.hpp"

#include <queue>

namespace rodeo {
namespace {

using Kind = Room::Kind;
using Nodes = std::vector<std::size_t>;

bool conducts(const Shape& shape, std::size_t node) {
  const Kind kind = shape.room().kinds[node];
  return kind == Kind::bridge || (kind == Kind::free && shape.is_beta(node));
}

/// The conductor that `piece` is joined to, as far as it is not yet marked. It marks it.
Nodes flood(const Shape& shape, Nodes piece, std::vector<bool>& marks) {
  const Lattice& lattice = shape.room().lattice;
  std::erase_if(piece, [&](std::size_t node) { return marks[node] || !conducts(shape, node); });
  for (const std::size_t node : piece)
    marks[node] = true;
  for (std::size_t k = 0; k < piece.size(); ++k)
    for (const std::size_t axis : lattice.axes)
      for (const std::size_t other : {piece[k] - lattice.strides[axis], piece[k] + lattice.strides[axis]})
        if (!marks[other] && conducts(shape, other)) {
          marks[other] = true;
          piece.push_back(other);
        }
  return piece;
}

std::vector<Nodes> find_islands(const Shape& shape, std::vector<bool>& is_linked) {
  const Room& room = shape.room();
  is_linked.assign(room.lattice.size(), false);
  std::vector<Nodes> islands;
  if (room.anchors.empty())
    return islands;
  flood(shape, room.anchors, is_linked);
  std::vector<bool> seen = is_linked;
  for (const std::size_t node : room.free)
    if (!seen[node] && shape.is_beta(node))
      islands.push_back(flood(shape, {node}, seen));
  return islands;
}

/// From every node to a sink, through conductor where that is not a long way round.
struct Ways {
  explicit Ways(const Shape& shape) : costs(shape.room().lattice.size(), HUGE_VALF), next(costs.size(), SIZE_MAX) {
    constexpr double through_alpha = 4;
    const Room& room = shape.room();
    const Lattice& lattice = room.lattice;
    std::vector<std::pair<std::size_t, double>> steps;
    const std::size_t start = room.free[0];
    lattice.for_each_near(lattice.place(start), scaled(lattice.spacing, 1.5),
                          [&](std::size_t node, const Point& offset) {
                            steps.emplace_back(node - start, length(offset) / lattice.step);
                          });
    using Entry = std::pair<float, std::size_t>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> front;
    for (const std::size_t node : room.anchors)
      front.emplace(costs[node] = 0, node);
    while (!front.empty()) {
      const auto [cost, node] = front.top();
      front.pop();
      for (const auto& [offset, way] : cost > costs[node] ? decltype(steps)() : steps) {
        const std::size_t other = node + offset;
        const auto further = static_cast<float>(cost + way * (conducts(shape, other) ? 1 : through_alpha));
        if (room.kinds[other] != Kind::blocked && further < costs[other]) {
          next[other] = node;
          front.emplace(costs[other] = further, other);
        }
      }
    }
  }

  std::vector<float> costs;
  Nodes next;
};

} // namespace

bool link_islands(Shape& shape, double width) {
  constexpr double least_size = 1.5; // in cubes of that width
  const Room& room = shape.room();
  std::vector<bool> is_linked;
  const std::vector<Nodes> islands = find_islands(shape, is_linked);
  if (islands.empty())
    return false;
  const Ways ways(shape);
  std::vector<Point> bars;
  for (const Nodes& island : islands) {
    const std::size_t first = *std::ranges::min_element(island, {}, [&](std::size_t node) { return ways.costs[node]; });
    if (static_cast<double>(island.size()) * room.measure_of_node() <
            least_size * std::pow(width, room.lattice.axes.size()) ||
        std::isinf(ways.costs[first])) {
      shape.clear(island);
      continue;
    }
    for (std::size_t node = first; node != SIZE_MAX && !is_linked[node]; node = ways.next[node])
      if (!conducts(shape, node))
        bars.push_back(room.lattice.place(node));
  }
  for (const Point& centre : bars)
    shape.add_ball(centre, width / 2, true);
  shape.extend_past_walls();
  return true;
}

bool clear_islands(Shape& shape) {
  std::vector<bool> is_linked;
  const std::vector<Nodes> islands = find_islands(shape, is_linked);
  for (const Nodes& island : islands)
    shape.clear(island);
  shape.extend_past_walls();
  return !islands.empty();
}

} // namespace rodeo
