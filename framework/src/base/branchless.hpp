#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

// What lets one formula serve a double and a Quad. Lanes may disagree on a condition, so such a formula computes
// both alternatives and chooses. It may skip what any() shows that no lane needs.

namespace rodeo {

/// A number in each of four lanes. It is for local variables: the heap would not align it.
using Quad = double __attribute__((vector_size(32)));
constexpr std::size_t quad_lanes = 4;

/// What a comparison gives.
template <class Real> using MaskOf = decltype(Real{} < Real{});

namespace simd {

template <class Real> Real all(double value) { return value - Real{}; }
template <class Rule> Quad each(const Rule& rule) { return Quad{rule(0), rule(1), rule(2), rule(3)}; }
inline Quad quad_at(const double* values) {
  using Unaligned = double __attribute__((vector_size(32), aligned(8), may_alias));
  return *reinterpret_cast<const Unaligned*>(values);
}
inline double total(Quad value) { return (value[0] + value[2]) + (value[1] + value[3]); }
/// The total of each, in a lane of its own.
inline Quad totals(Quad a, Quad b, Quad c, Quad d) {
  const Quad ab = Quad{a[0], b[0], a[2], b[2]} + Quad{a[1], b[1], a[3], b[3]};
  const Quad cd = Quad{c[0], d[0], c[2], d[2]} + Quad{c[1], d[1], c[3], d[3]};
  return Quad{ab[0], ab[1], cd[0], cd[1]} + Quad{ab[2], ab[3], cd[2], cd[3]};
}

inline bool any(bool mask) { return mask; }
inline bool any(MaskOf<Quad> mask) {
  const MaskOf<Quad> pairs = mask | MaskOf<Quad>{mask[2], mask[3], mask[0], mask[1]};
  return (pairs[0] | pairs[1]) != 0;
}

inline double choose(bool mask, double yes, double no) { return mask ? yes : no; }
template <class A, class B> Quad choose(MaskOf<Quad> mask, A yes, B no) { return mask ? yes - Quad{} : no - Quad{}; }
template <class Mask, class Real, std::size_t N>
std::array<Real, N> choose_all(Mask mask, const std::array<Real, N>& yes, const std::array<Real, N>& no) {
  return [&]<std::size_t... I>(std::index_sequence<I...>) {
    return std::array{choose(mask, yes[I], no[I])...};
  }(std::make_index_sequence<N>());
}

inline double sqrt(double value) { return std::sqrt(value); }
inline Quad sqrt(Quad value) {
  return each([&](std::size_t lane) { return std::sqrt(value[lane]); });
}
inline double abs(double value) { return std::abs(value); }
inline Quad abs(Quad value) { return __builtin_bit_cast(Quad, __builtin_bit_cast(MaskOf<Quad>, value) & INT64_MAX); }

/// As in the standard library, a NaN in the first argument reaches the result.
template <class Real, class Other> Real min(Real a, Other b) { return choose(b < a, b, a); }
template <class Real, class Other> Real max(Real a, Other b) { return choose(a < b, b, a); }
template <class Real> Real clamp(Real value, double low, double high) { return min(max(value, low), high); }

} // namespace simd
} // namespace rodeo
