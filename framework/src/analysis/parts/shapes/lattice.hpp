#pragma once

#include "mesh/geometry.hpp"

#include <algorithm>

namespace rodeo {

/// Points at the centres of equal squares or cubes, which fill a box and two more layers around it.
/// Along a side that cannot hold two features there is only one point, so nothing varies that way.
class Lattice {
public:
  using Field = std::vector<float>;
  static constexpr std::size_t padding = 2;

  /// With `steps` points across a feature; by default as many as an outline needs.
  Lattice(const Point& low, const Point& high, double feature_size, double steps = 0);

  std::size_t size() const { return counts[0] * counts[1] * counts[2]; }
  std::size_t index(std::size_t node, std::size_t axis) const { return node / strides[axis] % counts[axis]; }
  Point place(std::size_t node) const;
  /// Whether it is in the box, and not in the layers around it.
  bool is_inner(std::size_t node) const;
  /// `direction` without its parts along the sides that have one point.
  Point in_plane(const Point& direction) const;

  /// Calls visit(node, weight) for the points around `point`, as linear interpolation weighs them.
  template <class Visit> void for_each_corner(const Point& point, const Visit& visit) const {
    std::size_t first = 0;
    std::array<double, 3> shares{};
    for (const std::size_t axis : axes) {
      const double at = std::clamp((point[axis] - origin[axis]) * inverse_[axis], 0.0, last_[axis]);
      const auto line = static_cast<std::ptrdiff_t>(at);
      first += line * strides[axis];
      shares[axis] = at - static_cast<double>(line);
    }
    for (std::size_t k = 0; k < std::min<std::size_t>(2, counts[2]); ++k)
      for (std::size_t j = 0; j < std::min<std::size_t>(2, counts[1]); ++j) {
        const double weight = (k == 0 ? 1 - shares[2] : shares[2]) * (j == 0 ? 1 - shares[1] : shares[1]);
        visit(first + j * strides[1] + k * strides[2], weight * (1 - shares[0]));
        if (counts[0] > 1)
          visit(first + 1 + j * strides[1] + k * strides[2], weight * shares[0]);
      }
  }

  /// Calls visit(node, its offset from `centre`) for the points of the box that reaches so far along each axis.
  template <class Visit> void for_each_near(const Point& centre, const Point& reach, const Visit& visit) const {
    std::array<std::size_t, 3> first{};
    std::array<std::size_t, 3> end{1, 1, 1};
    for (const std::size_t axis : axes) {
      const auto line = [&](double by) {
        return static_cast<std::size_t>(std::clamp(std::ceil((centre[axis] + by - origin[axis]) * inverse_[axis]), 0.0,
                                                   static_cast<double>(counts[axis])));
      };
      first[axis] = line(-reach[axis]);
      end[axis] = line(reach[axis]);
    }
    const Point start = in_plane(difference(origin, centre));
    for (std::size_t k = first[2]; k < end[2]; ++k)
      for (std::size_t j = first[1]; j < end[1]; ++j)
        for (std::size_t i = first[0]; i < end[0]; ++i)
          visit(i + j * strides[1] + k * strides[2],
                Point{start[0] + static_cast<double>(i) * spacing[0], start[1] + static_cast<double>(j) * spacing[1],
                      start[2] + static_cast<double>(k) * spacing[2]});
  }

  double at(const Field& field, const Point& point) const {
    double value = 0;
    for_each_corner(point, [&](std::size_t node, double weight) { value += weight * field[node]; });
    return value;
  }
  /// The unit vector along which the field falls, or 0 where it is level.
  Point downhill(const Field& field, const Point& point) const;
  /// Each pass spreads a value over about 0.7 steps.
  void blur(Field& field, int passes) const;

  std::vector<std::size_t> axes; ///< those with more than one point
  std::array<std::size_t, 3> counts{1, 1, 1};
  std::array<std::size_t, 3> strides{};
  Point origin{};
  Point spacing{};
  double step = 0; ///< the least spacing along `axes`

private:
  Point inverse_{};
  Point last_{};
};

} // namespace rodeo
