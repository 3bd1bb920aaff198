#pragma once

#include <rodeo/composites.hpp>

#include <cmath>

namespace rodeo {

/// decompose() in two dimensions. It is inline, so that a loop that needs no vectors does not pay for them.
inline Spectrum decompose_plane(double xx, double yy, double xy) {
  const double mean = (xx + yy) / 2;
  const double half = (xx - yy) / 2;
  const double square = half * half + xy * xy;
  const double radius = square > 1e-280 && square < 1e280 ? std::sqrt(square) : std::hypot(half, xy);
  if (radius < 1e-300)
    return {{mean, mean, 0}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
  const double tangent = xy / (std::abs(half) + radius);
  const double cosine = 1 / std::sqrt(1 + tangent * tangent);
  const double x = half >= 0 ? cosine : tangent * cosine;
  const double y = half >= 0 ? tangent * cosine : cosine;
  return {{mean - radius, mean + radius, 0}, {{{-y, x, 0}, {x, y, 0}, {0, 0, 1}}}};
}

} // namespace rodeo
