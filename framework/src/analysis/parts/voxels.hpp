#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// A grid over the body whose squares or cubes are at least the feature size wide.
class VoxelGrid {
public:
  VoxelGrid(const Mesh& mesh, double feature_size);

  /// Puts the voxels' sides on a lattice that has all the lines of the box's mesh. They may get a little wider.
  void snap_to(const Box& box, double feature_size);

  std::size_t size() const { return counts[0] * counts[1] * counts[2]; }
  std::size_t at(const Point& point) const;
  /// Those that share a side with it.
  std::vector<std::size_t> neighbours(std::size_t voxel) const;

  /// A layout has 1 for α, 0 for β, and `outside` where the body is not.
  using Layout = std::vector<std::uint8_t>;
  static constexpr std::uint8_t outside = 2;
  /// In a voxel that the layout leaves outside, any β beside it counts.
  bool is_beta(const Layout& layout, const Point& point) const;
  /// Whether a material touches itself only along an edge or at a corner of this voxel: a neck of no width.
  bool is_pinched(const Layout& layout, std::size_t voxel) const;

  std::array<std::size_t, 3> counts{1, 1, 1};
  std::array<std::size_t, 3> lattice{1, 1, 1}; ///< equal steps, of which a voxel takes one or more

private:
  /// The step in number to the next voxel along an axis, or 0 at the grid's end.
  std::ptrdiff_t step(std::size_t voxel, std::size_t axis, bool forward) const;

  Point low_;
  Point high_;
};

} // namespace rodeo
