#pragma once

#include "base/branchless.hpp"

// The algebra of small symmetric tensors, for one cell or for four at once. It is inline, so that a loop that needs
// no eigenvectors does not pay for them.

namespace rodeo::tensors {

using simd::choose;
using simd::choose_all;

template <class Real> using Vector = std::array<Real, 3>;
/// In the order of a Tensor.
template <class Real> using Symmetric = std::array<Real, 6>;

/// As Spectrum.
template <class Real> struct Axes {
  Vector<Real> values{};
  std::array<Vector<Real>, 3> vectors{};
};

template <class Real> Real dot(const Vector<Real>& a, const Vector<Real>& b, std::size_t dimension = 3) {
  const Real plane = a[0] * b[0] + a[1] * b[1];
  return dimension == 2 ? plane : plane + a[2] * b[2];
}
template <class Real> Vector<Real> cross(const Vector<Real>& a, const Vector<Real>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
template <class Real> Vector<Real> unit(const Vector<Real>& a) {
  const Real factor = 1 / simd::sqrt(dot(a, a));
  return {a[0] * factor, a[1] * factor, a[2] * factor};
}
template <class Real> std::array<Vector<Real>, 3> rows(const Symmetric<Real>& t) {
  return {{{t[0], t[2], t[4]}, {t[2], t[1], t[5]}, {t[4], t[5], t[3]}}};
}
template <class Real> Vector<Real> times(const Symmetric<Real>& t, const Vector<Real>& v, std::size_t dimension = 3) {
  const auto [x, y, z] = rows(t);
  return {dot(x, v, dimension), dot(y, v, dimension), dimension == 2 ? Real{} : dot(z, v)};
}
/// a : b
template <class Real> Real inner(const Symmetric<Real>& a, const Symmetric<Real>& b, std::size_t dimension = 3) {
  const Real plane = a[0] * b[0] + a[1] * b[1] + 2 * (a[2] * b[2]);
  return dimension == 2 ? plane : plane + a[3] * b[3] + 2 * (a[4] * b[4] + a[5] * b[5]);
}

/// a m a
template <class Real>
Symmetric<Real> congruence(const Symmetric<Real>& a, const Symmetric<Real>& m, std::size_t dimension) {
  const auto [x, y, z] = rows(a);
  const Vector<Real> mx = times(m, x, dimension);
  const Vector<Real> my = times(m, y, dimension);
  if (dimension == 2)
    return {dot(x, mx, 2), dot(y, my, 2), dot(x, my, 2), Real{}, Real{}, Real{}};
  return {dot(x, mx), dot(y, my), dot(x, my), dot(z, times(m, z)), dot(z, mx), dot(z, my)};
}

/// |A^½ M A^½|, the root of the trace of (A M)².
template <class Real> Real energy_norm(const Symmetric<Real>& a, const Symmetric<Real>& m, std::size_t dimension) {
  const auto [first, second, third] = rows(m);
  const Vector<Real> x = times(a, first, dimension);
  const Vector<Real> y = times(a, second, dimension);
  Real square = x[0] * x[0] + y[1] * y[1] + 2 * (x[1] * y[0]);
  if (dimension == 3) {
    const Vector<Real> z = times(a, third);
    square += z[2] * z[2] + 2 * (x[2] * z[0] + y[2] * z[1]);
  }
  return simd::sqrt(simd::max(Real{}, square));
}

template <class Real> Axes<Real> plane_axes(const Real& xx, const Real& yy, const Real& xy) {
  const Real mean = 0.5 * (xx + yy);
  const Real half = 0.5 * (xx - yy);
  const Real size = simd::max(simd::abs(half), simd::abs(xy));
  const Real up = choose(size < 1e-140, 0x1p500, choose(size > 1e140, 0x1p-500, 1.0)); // keeps the squares in range
  const Real down = choose(size < 1e-140, 0x1p-500, choose(size > 1e140, 0x1p500, 1.0));
  const Real radius = simd::sqrt((up * half) * (up * half) + (up * xy) * (up * xy)) * down;
  const MaskOf<Real> is_round = radius < 1e-300;
  const Real tangent = choose(is_round, 0.0, xy / (simd::abs(half) + radius));
  const Real cosine = 1 / simd::sqrt(1 + tangent * tangent);
  const MaskOf<Real> is_flat = half >= 0 && !is_round;
  const Real x = choose(is_flat, cosine, tangent * cosine);
  const Real y = choose(is_flat, tangent * cosine, cosine);
  return {{mean - radius, mean + radius, Real{}},
          {{{-y, x, Real{}}, {x, y, Real{}}, {Real{}, Real{}, simd::all<Real>(1)}}}};
}

/// The eigenvalue of a traceless tensor that is furthest from the other two. The closed form is accurate only for it.
template <class Real> Real lone_eigenvalue(const Symmetric<Real>& t) {
  const auto [x, y, z] = rows(t);
  const Real p = simd::sqrt(inner(t, t) * (1.0 / 6));
  const Real determinant = dot(x, cross(y, z));
  // The largest root of x³ − 3x = 2r, for r in [0, 1], from a fit that is within 1e-5.
  const Real r = simd::min(simd::abs(determinant) / (2 * p * p * p), 1.0);
  Real root = 1.7320595 + r * (0.3328600 + r * (-0.0920159 + r * (0.0352898 + r * -0.0082001)));
  for (int step = 0; step < 2; ++step)
    root -= (root * (root * root - 3) - 2 * r) / (3 * (root * root - 1));
  return choose(determinant < 0, -p, p) * root;
}

/// Takes the lone eigenvalue's vector, and solves the plane problem at right angles to it.
template <class Real> Axes<Real> space_axes(Symmetric<Real> t) {
  const auto remove_mean = [&t] {
    const Real mean = (t[0] + t[1] + t[3]) * (1.0 / 3);
    t = {t[0] - mean, t[1] - mean, t[2], t[3] - mean, t[4], t[5]};
    return mean;
  };
  const Real mean = remove_mean();
  Real size{};
  for (const Real& entry : t)
    size = simd::max(size, simd::abs(entry));
  const MaskOf<Real> is_round = size <= simd::max(1e-15 * simd::abs(mean), 1e-300);
  const Real factor = 1 / size;
  const Real one = simd::all<Real>(1);
  // A round tensor takes the coordinate axes from a stand-in.
  t = choose_all(is_round, Symmetric<Real>{-one, Real{}, Real{}, 2 * one, Real{}, Real{}},
                 {t[0] * factor, t[1] * factor, t[2] * factor, t[3] * factor, t[4] * factor, t[5] * factor});
  size = choose(is_round, 0.0, size);
  remove_mean();

  const Real lone = lone_eigenvalue(t);
  const auto [x, y, z] = rows<Real>({t[0] - lone, t[1] - lone, t[2], t[3] - lone, t[4], t[5]});
  const auto longer = [](const Vector<Real>& a, const Vector<Real>& b) {
    return choose_all(dot(b, b) > dot(a, a), b, a);
  };
  const Vector<Real> axis = unit(longer(longer(cross(x, y), cross(x, z)), cross(y, z)));
  const Vector<Real> u = unit(choose_all(simd::abs(axis[0]) > simd::abs(axis[1]),
                                         Vector<Real>{-axis[2], Real{}, axis[0]}, {Real{}, axis[2], -axis[1]}));
  const Vector<Real> v = cross(axis, u);
  const Vector<Real> tv = times(t, v);
  const Axes<Real> plane = plane_axes(dot(u, times(t, u)), dot(v, tv), dot(u, tv));
  const auto in_space = [&](const Vector<Real>& w) {
    return Vector<Real>{w[0] * u[0] + w[1] * v[0], w[0] * u[1] + w[1] * v[1], w[0] * u[2] + w[1] * v[2]};
  };
  const Vector<Real> low = in_space(plane.vectors[0]);
  const Vector<Real> high = in_space(plane.vectors[1]);
  const MaskOf<Real> is_first = lone < 0;
  const Vector<Real> values = choose_all(is_first, Vector<Real>{lone, plane.values[0], plane.values[1]},
                                         {plane.values[0], plane.values[1], lone});
  return {{mean + size * values[0], mean + size * values[1], mean + size * values[2]},
          {choose_all(is_first, axis, low), choose_all(is_first, low, high), choose_all(is_first, high, axis)}};
}

template <class Real> Axes<Real> axes_of(const Symmetric<Real>& t, std::size_t dimension) {
  return dimension == 2 ? plane_axes(t[0], t[1], t[2]) : space_axes(t);
}

/// It is built around the first eigenvalue, so that a pure material comes out exactly isotropic.
template <class Real> Symmetric<Real> composed(const Axes<Real>& axes, std::size_t dimension) {
  const Real base = axes.values[0];
  Symmetric<Real> t{base, base, Real{}, dimension == 3 ? base : Real{}, Real{}, Real{}};
  for (std::size_t i = 1; i < dimension; ++i) {
    const auto& [x, y, z] = axes.vectors[i];
    const Real more = axes.values[i] - base;
    t = {t[0] + more * (x * x), t[1] + more * (y * y), t[2] + more * (x * y),
         t[3] + more * (z * z), t[4] + more * (x * z), t[5] + more * (y * z)};
  }
  return t;
}

} // namespace rodeo::tensors
