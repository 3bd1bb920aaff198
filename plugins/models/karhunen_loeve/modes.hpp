#pragma once

#include <rodeo/block.hpp>
#include <rodeo/mesh.hpp>

namespace rodeo::models {

/// Where the series ends: after `terms` modes, or if that is 0, once they hold `share` of the variance.
struct Truncation {
  std::size_t terms = 0;
  double share = 0;
};

/// The leading eigenpairs of a correlation kernel.
struct Modes {
  std::vector<double> eigenvalues; ///< descending
  double next_eigenvalue = 0;      ///< the first one left out
  Block fields; ///< a row a node; column 0 is zero, and column j is mode j times the root of its eigenvalue
};

constexpr std::size_t most_modes = 10000;
constexpr const char* too_few_cells =
    "the mesh is too coarse for the last Karhunen-Loève modes, which have under four cells a wave. "
    "Use more cells or fewer terms.";

/// In closed form, for exp(−Σ |x_k − y_k| / η_k) on a box.
Modes box_modes(const Mesh& mesh, const Point& lengths, const Truncation& truncation);

struct Kernel {
  Point lengths;
  std::function<double(const Point&)> correlation; ///< of two points, given their offset in units of the lengths
  bool is_exponential = false;
};
/// Numerically, for any stationary kernel on any mesh.
Modes grid_modes(const Mesh& mesh, const Kernel& kernel, const Truncation& truncation);

/// Throws InputError if `count` modes cannot be told apart on this mesh, or do not fit in memory.
void require_room_for(std::size_t count, const Mesh& mesh, const Truncation& truncation);

} // namespace rodeo::models
