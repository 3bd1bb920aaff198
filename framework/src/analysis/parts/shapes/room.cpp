#include "analysis/parts/shapes/room.hpp"

#include "analysis/parts/pieces.hpp"

#include <utility>

namespace rodeo {
namespace {

using Kind = Room::Kind;

Lattice lattice_around(const DesignSpace& space, double feature_size, double steps = 0) {
  const auto [low, high] = box_around(space.mesh, free_cells(space));
  return {low, high, feature_size, steps};
}

/// A cell marks the nodes inside it. Through a side with one point, it marks those in its shadow.
void mark_cell(const Mesh& mesh, Id cell, Kind kind, Room& room) {
  const Lattice& lattice = room.lattice;
  const auto [low, high] = box_around(mesh, {&cell, 1});
  const Point middle = centre(mesh, cell);
  const Point box_middle = scaled(sum(low, high), 0.5);
  const auto gradients = all_hat_gradients(mesh, cell);
  lattice.for_each_near(box_middle, scaled(difference(high, low), 0.501), [&](std::size_t node, const Point& offset) {
    const Point from_middle = sum(offset, lattice.in_plane(difference(box_middle, middle)));
    const auto is_within = [&](const Point& gradient) {
      return dot(gradient, from_middle) * static_cast<double>(mesh.corners()) >= -1 - 1e-9;
    };
    const bool is_flat = lattice.axes.size() < mesh.dimension;
    if (room.kinds[node] != Kind::free && (is_flat || std::ranges::all_of(gradients, is_within)) &&
        lattice.is_inner(node))
      room.kinds[node] = kind;
  });
}

void list_outside(Room& room) {
  const Lattice& lattice = room.lattice;
  std::vector<std::size_t> sources(lattice.size(), SIZE_MAX);
  std::vector<std::size_t> front = room.free;
  for (const std::size_t node : front)
    sources[node] = node;
  for (std::size_t layer = 0; layer < 3 * Lattice::padding; ++layer)
    for (const std::size_t node : std::exchange(front, {}))
      for (const std::size_t axis : lattice.axes)
        for (const std::size_t other : {node - lattice.strides[axis], node + lattice.strides[axis]})
          if (other < sources.size() && sources[other] == SIZE_MAX &&
              lattice.index(other, axis) + 1 - lattice.index(node, axis) <= 2) {
            room.outside.emplace_back(other, sources[other] = sources[node]);
            front.push_back(other);
          }
}

} // namespace

std::vector<Id> free_cells(const DesignSpace& space) {
  std::vector<Id> cells;
  for (Id c = 0; c < space.mesh.cell_count(); ++c)
    if (!space.is_held(c))
      cells.push_back(c);
  return cells;
}

std::array<Point, 2> box_around(const Mesh& mesh, Span<const Id> cells) {
  std::array box{mesh.whole.high, mesh.whole.low};
  for (const Id c : cells)
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
      for (std::size_t axis = 0; axis < 3; ++axis) {
        box[0][axis] = std::min(box[0][axis], mesh.nodes[node][axis]);
        box[1][axis] = std::max(box[1][axis], mesh.nodes[node][axis]);
      }
  return box;
}

Room::Room(const DiscreteProblem& problem, double feature, bool leads_heat)
    : feature_size(feature), wants_conduction(leads_heat), lattice(lattice_around(problem.space, feature)),
      coarse(lattice_around(problem.space, feature, 2)), kinds(lattice.size()), inside(lattice.size()) {
  const Mesh& mesh = problem.mesh;
  const std::vector<Id> cells = free_cells(problem.space);
  const auto is_bridge = [&](Id c) { return problem.space.is_held(c) && problem.initial_theta[c] == 0; };
  for (Id c = 0; c < mesh.cell_count(); ++c)
    if (is_bridge(c) || !problem.space.is_held(c))
      mark_cell(mesh, c, is_bridge(c) ? Kind::bridge : Kind::free, *this);
  for (const Id c : cells) { // A thin wall can pass between the nodes.
    std::pair<double, std::size_t> nearest{};
    bool is_seen = false;
    lattice.for_each_corner(centre(mesh, c), [&](std::size_t node, double weight) {
      is_seen = is_seen || kinds[node] == Kind::free;
      nearest = std::max(nearest, {lattice.is_inner(node) ? weight : 0, node});
    });
    kinds[nearest.second] = is_seen ? kinds[nearest.second] : Kind::free;
  }
  for (std::size_t node = 0; node < kinds.size(); ++node) {
    inside[node] = kinds[node] == Kind::free ? 1 : -1;
    if (kinds[node] == Kind::free)
      free.push_back(node);
  }
  lattice.blur(inside, 1);
  list_outside(*this);

  const std::vector<std::uint8_t> is_cooled =
      wants_conduction ? spread(sink_nodes(problem), join_nodes(mesh, corners_of(mesh, is_bridge)))
                       : std::vector<std::uint8_t>();
  for (const Id c : is_cooled.empty() ? std::vector<Id>() : cells)
    for (const Id corner : Span<const Id>(mesh.cell(c), mesh.corners()))
      if (is_cooled[corner] != 0)
        lattice.for_each_corner(mesh.nodes[corner], [&](std::size_t node, double /*weight*/) {
          if (kinds[node] == Kind::free)
            anchors.push_back(node);
        });
  std::ranges::sort(anchors);
  anchors.erase(std::unique(anchors.begin(), anchors.end()), anchors.end());
}

double Room::measure_of_node() const {
  double measure = 1;
  for (const std::size_t axis : lattice.axes)
    measure *= lattice.spacing[axis];
  return measure;
}

} // namespace rodeo
