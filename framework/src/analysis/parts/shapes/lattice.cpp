#include "analysis/parts/shapes/lattice.hpp"

namespace rodeo {

Lattice::Lattice(const Point& low, const Point& high, double feature_size, double steps) : step(feature_size) {
  spacing = difference(high, low);
  origin = scaled(sum(low, high), 0.5);
  for (std::size_t axis = 0; axis < 3; ++axis)
    if (spacing[axis] >= 2 * feature_size * (1 - 1e-9))
      axes.push_back(axis);
  steps = steps > 0 ? steps : (axes.size() == 3 ? 4 : 6);
  for (const std::size_t axis : axes) {
    const double inner = std::round(spacing[axis] / feature_size * steps);
    counts[axis] = static_cast<std::size_t>(inner) + 2 * padding;
    spacing[axis] /= inner;
    origin[axis] = low[axis] + (0.5 - padding) * spacing[axis];
    step = std::min(step, spacing[axis]);
    inverse_[axis] = 1 / spacing[axis];
    last_[axis] = static_cast<double>(counts[axis]) - 1.001;
  }
  strides = {1, counts[0], counts[0] * counts[1]};
}

Point Lattice::place(std::size_t node) const {
  Point point = origin;
  for (const std::size_t axis : axes)
    point[axis] += static_cast<double>(index(node, axis)) * spacing[axis];
  return point;
}

bool Lattice::is_inner(std::size_t node) const {
  return std::ranges::all_of(
      axes, [&](std::size_t axis) { return index(node, axis) - padding < counts[axis] - 2 * padding; });
}

Point Lattice::in_plane(const Point& direction) const {
  return {counts[0] > 1 ? direction[0] : 0, counts[1] > 1 ? direction[1] : 0, counts[2] > 1 ? direction[2] : 0};
}

Point Lattice::downhill(const Field& field, const Point& point) const {
  Point slope{};
  for (const std::size_t axis : axes) {
    Point offset{};
    offset[axis] = spacing[axis] / 2;
    slope[axis] = (at(field, difference(point, offset)) - at(field, sum(point, offset))) * inverse_[axis];
  }
  return length(slope) > 0 ? scaled(slope, 1 / length(slope)) : slope;
}

void Lattice::blur(Field& field, int passes) const {
  for (; passes > 0; --passes)
    for (const std::size_t axis : axes) {
      const Field before = field;
      const std::size_t stride = strides[axis];
      const std::size_t line = stride * counts[axis];
      for (std::size_t first = 0; first < size(); first += line)
        for (std::size_t n = 0; n < line; ++n)
          field[first + n] = (2 * before[first + n] + before[first + (n >= stride ? n - stride : n)] +
                              before[first + (n + stride < line ? n + stride : n)]) /
                             4;
    }
}

} // namespace rodeo
