#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// Finds the cell of a complete mesh that holds a point.
class Locator {
public:
  explicit Locator(const Mesh& mesh);

  struct Place {
    Id cell = 0;
    std::array<double, 4> weights{}; ///< of its corners
    double depth = -1e300;           ///< the least weight: negative outside the cell
  };
  /// For a point just outside the mesh, the cell that it is least outside of.
  Place find(const Point& point) const;
  /// Of that cell, or of its side that is nearest to the point.
  Point centre_near(const Point& point, bool of_facet) const;

private:
  std::size_t step(double coordinate, std::size_t axis) const;

  const Mesh& mesh_;
  std::array<std::size_t, 3> counts_{1, 1, 1};
  std::vector<std::vector<Id>> buckets_;
};

} // namespace rodeo
