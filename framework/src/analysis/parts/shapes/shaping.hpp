#pragma once

#include "analysis/parts/shapes/shape.hpp"

// Moves of an outline that heed the least width and the volume.
// A width is the way through a material, square to its outline, to a side or a wall that faces it.

namespace rodeo {

struct Demands {
  double width = 0;
  std::optional<double> beta_share; ///< of the room
  double leeway = 0;                ///< the share of the width that the last thin places may still lack
};

/// How far a shape is from its demands.
struct Fitness {
  double width = 1; ///< the least, as a share of that demanded
  double share_error = 0;

  bool is_fit(const Demands& demands) const { return width >= 1 - demands.leeway && std::abs(share_error) < 2e-4; }
  /// For choosing among shapes that are not fit.
  double fault() const { return 1 - width + 30 * std::abs(share_error); }
  /// Near enough that mending it changes the risk little.
  bool is_nearly_fit(double least_width) const { return width > least_width && std::abs(share_error) < 3e-3; }
};

/// Widens what is a little too thin, removes what is far too thin, and meets the volume, in at most `rounds` moves.
/// With more than a dozen, it also links islands and closes the gaps between pieces that have no room to widen.
Fitness mend(Shape& shape, const Demands& demands, int rounds);

/// Smooths steps out of the outline.
void fair(Shape& shape, const Demands& demands);

/// Moves the outline outward where more β gains most, and inward elsewhere. `stride` is at most 1.
void advance(Shape& shape, const Demands& demands, const Lattice::Field& gains, double stride);

} // namespace rodeo
