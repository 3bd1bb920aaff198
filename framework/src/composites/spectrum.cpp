#include "composites/plane_spectrum.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

using Vector = std::array<double, 3>;

double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
Vector cross(const Vector& a, const Vector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
Vector scaled(const Vector& a, double s) { return {a[0] * s, a[1] * s, a[2] * s}; }
Vector unit(const Vector& a) { return scaled(a, 1 / std::sqrt(dot(a, a))); }
Vector times_vector(const Tensor& t, const Vector& v) {
  return {dot({t[0], t[2], t[4]}, v), dot({t[2], t[1], t[5]}, v), dot({t[4], t[5], t[3]}, v)};
}

/// The closed form is accurate only for the eigenvalue furthest from the other two. So take that one's vector,
/// and solve the plane problem at right angles to it.
Spectrum decompose_space(const Tensor& tensor) {
  const double mean = trace(tensor) / 3;
  Tensor t = combine(1, tensor, -mean, {1, 1, 0, 1, 0, 0});
  double size = 0;
  for (const double entry : t)
    size = std::max(size, std::abs(entry));
  if (size <= std::max(1e-300, 1e-15 * std::abs(mean)))
    return {{mean, mean, mean}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
  t = combine(1 / size, t, -trace(t) / (3 * size), {1, 1, 0, 1, 0, 0});

  const double p = std::sqrt(contract(t, t) / 6);
  const double determinant = dot({t[0], t[2], t[4]}, cross({t[2], t[1], t[5]}, {t[4], t[5], t[3]}));
  // The largest root of x³ − 3x = 2r, for r in [0, 1], from a close guess.
  const double r = std::min(1.0, std::abs(determinant) / (2 * p * p * p));
  double root = 1.7320508075688772 + r * (0.32 - 0.052 * r);
  for (int step = 0; step < 3; ++step)
    root -= (root * (root * root - 3) - 2 * r) / (3 * (root * root - 1));
  const double lone = std::copysign(p * root, determinant);

  const std::array<Vector, 3> rows{{{t[0] - lone, t[2], t[4]}, {t[2], t[1] - lone, t[5]}, {t[4], t[5], t[3] - lone}}};
  Vector axis = cross(rows[0], rows[1]);
  for (const Vector& other : {cross(rows[0], rows[2]), cross(rows[1], rows[2])})
    if (dot(other, other) > dot(axis, axis))
      axis = other;
  axis = unit(axis);
  const Vector u =
      unit(std::abs(axis[0]) > std::abs(axis[1]) ? Vector{-axis[2], 0, axis[0]} : Vector{0, axis[2], -axis[1]});
  const Vector v = cross(axis, u);
  const Spectrum plane =
      decompose_plane(dot(u, times_vector(t, u)), dot(v, times_vector(t, v)), dot(u, times_vector(t, v)));

  Spectrum spectrum;
  const std::size_t lone_place = lone < 0 ? 0 : 2;
  spectrum.values[lone_place] = mean + size * lone;
  spectrum.vectors[lone_place] = axis;
  for (std::size_t i = 0; i < 2; ++i) {
    const std::size_t place = lone < 0 ? i + 1 : i;
    spectrum.values[place] = mean + size * plane.values[i];
    for (std::size_t k = 0; k < 3; ++k)
      spectrum.vectors[place][k] = plane.vectors[i][0] * u[k] + plane.vectors[i][1] * v[k];
  }
  return spectrum;
}

} // namespace

Spectrum decompose(const Tensor& tensor, std::size_t dimension) {
  return dimension == 2 ? decompose_plane(tensor[0], tensor[1], tensor[2]) : decompose_space(tensor);
}

Tensor compose(const Spectrum& spectrum, std::size_t dimension) {
  // Built around the first eigenvalue, so that a pure material comes out exactly isotropic.
  const double base = spectrum.values[0];
  Tensor t{base, base, 0, dimension == 3 ? base : 0, 0, 0};
  for (std::size_t i = 1; i < dimension; ++i) {
    const auto& [x, y, z] = spectrum.vectors[i];
    t = combine(1, t, spectrum.values[i] - base, {x * x, y * y, x * y, z * z, x * z, y * z});
  }
  return t;
}

Tensor inverse(const Tensor& a, std::size_t dimension) {
  const auto [xx, yy, xy, zz, xz, yz] = a;
  if (dimension == 2)
    return combine(1 / (xx * yy - xy * xy), {yy, xx, -xy, 0, 0, 0}, 0, {});
  const Tensor cofactors{yy * zz - yz * yz, xx * zz - xz * xz, xz * yz - xy * zz,
                         xx * yy - xy * xy, xy * yz - yy * xz, xy * xz - xx * yz};
  return combine(1 / (xx * cofactors[0] + xy * cofactors[2] + xz * cofactors[4]), cofactors, 0, {});
}

} // namespace rodeo
