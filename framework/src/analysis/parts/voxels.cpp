#include "analysis/parts/voxels.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

VoxelGrid::VoxelGrid(const Mesh& mesh, double feature_size) : low_(mesh.whole.low), high_(mesh.whole.high) {
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis)
    counts[axis] =
        static_cast<std::size_t>(std::clamp((high_[axis] - low_[axis]) / feature_size * (1 + 1e-9), 1.0, 1e15));
  lattice = counts;
}

void VoxelGrid::snap_to(const Box& box, double feature_size) {
  for (std::size_t axis = 0; axis < 3 && box.cells[axis] > 0; ++axis) {
    const std::size_t most = counts[axis];
    // The coarsest lattice that gives up no more than a fifth of the voxels.
    lattice[axis] = (most - 1) / box.cells[axis] * box.cells[axis];
    do {
      lattice[axis] += box.cells[axis] * (1 + most / box.cells[axis] / 50);
      const double steps = std::ceil(feature_size / box.size[axis] * static_cast<double>(lattice[axis]) * (1 - 1e-9));
      counts[axis] = std::max<std::size_t>(1, static_cast<std::size_t>(static_cast<double>(lattice[axis]) / steps));
    } while (5 * counts[axis] < 4 * most);
  }
}

std::size_t VoxelGrid::at(const Point& point) const {
  std::size_t voxel = 0;
  for (std::size_t axis = 3; axis-- > 0;) {
    const double share =
        counts[axis] == 1 ? 0 : std::clamp((point[axis] - low_[axis]) / (high_[axis] - low_[axis]), 0.0, 1 - 1e-12);
    const auto place = static_cast<std::size_t>(share * static_cast<double>(lattice[axis]));
    voxel = voxel * counts[axis] + place * counts[axis] / lattice[axis];
  }
  return voxel;
}

std::ptrdiff_t VoxelGrid::step(std::size_t voxel, std::size_t axis, bool forward) const {
  const std::size_t stride = std::array<std::size_t, 3>{1, counts[0], counts[0] * counts[1]}[axis];
  if (voxel / stride % counts[axis] == (forward ? counts[axis] - 1 : 0))
    return 0;
  return static_cast<std::ptrdiff_t>(stride) * (forward ? 1 : -1);
}

std::vector<std::size_t> VoxelGrid::neighbours(std::size_t voxel) const {
  std::vector<std::size_t> found;
  for (std::size_t side = 0; side < 6; ++side)
    if (const std::ptrdiff_t offset = step(voxel, side / 2, side % 2 == 1); offset != 0)
      found.push_back(voxel + offset);
  return found;
}

bool VoxelGrid::is_beta(const Layout& layout, const Point& point) const {
  const std::size_t voxel = at(point);
  return layout[voxel] == 0 ||
         (layout[voxel] == outside &&
          std::ranges::any_of(neighbours(voxel), [&](std::size_t other) { return layout[other] == 0; }));
}

bool VoxelGrid::is_pinched(const Layout& layout, std::size_t voxel) const {
  for (std::size_t octant = 0; octant < 8; ++octant) {
    // The 2 × 2 × 2 block with the voxel at corner 0. At the grid's end it repeats itself, which pinches nothing.
    std::array<std::uint8_t, 8> block{};
    const std::array steps{step(voxel, 0, (octant & 1) != 0), step(voxel, 1, (octant & 2) != 0),
                           step(voxel, 2, (octant & 4) != 0)};
    for (std::ptrdiff_t corner = 0; corner < 8; ++corner)
      block[corner] = layout[voxel + (corner & 1) * steps[0] + (corner >> 1 & 1) * steps[1] + (corner >> 2) * steps[2]];
    for (const auto& [a, b] : {std::pair(1, 2), {1, 4}, {2, 4}})
      if (block[0] == block[a + b] && block[a] == block[b] && block[0] + block[a] == 1)
        return true;
    for (std::size_t corner = 0; corner < 4; ++corner)
      if (block[corner] == block[7 - corner] && std::ranges::count(block, 1 - block[corner]) == 6)
        return true;
  }
  return false;
}

} // namespace rodeo
