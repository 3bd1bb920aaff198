#pragma once

#include "modes.hpp"

namespace rodeo::models {

using Counts = std::array<std::size_t, 3>;

/// A regular grid around the body, in units of the correlation lengths. For a thin body at a slant it is turned to fit.
/// Every rank must make the same calls.
class Grid {
public:
  Grid(const Mesh& mesh, const Kernel& kernel, const Truncation& truncation);

  std::size_t size() const { return counts_[0] * counts_[1] * counts_[2]; }
  const Counts& counts() const { return counts_; }

  /// The kernel between two points that are this many steps apart.
  double correlation(const Point& steps) const;
  /// Each point's share of the body's measure.
  std::vector<double> shares() const;
  /// Fields on the grid, at the mesh's nodes.
  Block at_nodes(const Block& fields) const;

private:
  /// In steps from the first point.
  Point place_of(const Point& node) const;
  Point along_axes(const Point& node) const;
  /// The least and the largest coordinates of the body.
  std::array<Point, 2> span() const;
  double volume_of(const std::array<Point, 2>& span) const;
  void turn_if_slanted();
  template <class Body> void around(const Point& place, const Body& body) const;
  void spread(std::array<Point, 4> corners, double measure, double* shares) const;

  const Mesh& mesh_;
  const Kernel& kernel_;
  std::array<Point, 3> axes_{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  bool is_turned_ = false;
  Point low_{};
  Point pitch_{1, 1, 1};
  Counts counts_{1, 1, 1};
};

} // namespace rodeo::models
