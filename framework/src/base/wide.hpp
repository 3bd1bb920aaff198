#pragma once

#include "base/simd.hpp"

#include <rodeo/parallel.hpp>

#include <algorithm>
#include <array>

namespace rodeo {

using LaneNumbers = std::array<double, simd::lanes>;

/// A number in each of eight lanes. Two halves stay in registers with AVX2, where GCC spills one whole.
struct __attribute__((may_alias)) Wide {
  using Half = double __attribute__((vector_size(32), aligned(8), may_alias));
  Half low;
  Half high;

  static Wide& at(double* values) { return *reinterpret_cast<Wide*>(values); }
  static const Wide& at(const double* values) { return *reinterpret_cast<const Wide*>(values); }
  static Wide of(const float* v) { return {Half{v[0], v[1], v[2], v[3]}, Half{v[4], v[5], v[6], v[7]}}; }
  static Wide all(double v) { return {Half{v, v, v, v}, Half{v, v, v, v}}; }
  template <class Rule> static Wide each(const Rule& rule) {
    return {Half{rule(0), rule(1), rule(2), rule(3)}, Half{rule(4), rule(5), rule(6), rule(7)}};
  }
  /// As at(), with zeros from `end` on.
  static Wide before(const double* values, const double* end) {
    if (end - values >= 8) [[likely]]
      return at(values);
    LaneNumbers padded{};
    for (std::size_t lane = 0; values + lane < end; ++lane)
      padded[lane] = values[lane];
    return at(padded.data());
  }
  double operator[](std::size_t lane) const { return lane < 4 ? low[lane] : high[lane - 4]; }
  double total() const {
    const Half pairs = low + high;
    return (pairs[0] + pairs[2]) + (pairs[1] + pairs[3]);
  }
  /// The first `count` lanes.
  void store(double* values, std::size_t count) const {
    if (count >= 4)
      *reinterpret_cast<Half*>(values) = low;
    if (count == 8)
      *reinterpret_cast<Half*>(values + 4) = high;
    const Half rest = count < 4 ? low : high;
    for (std::size_t lane = 0; lane < 3; ++lane)
      if (lane < count % 4)
        values[count / 4 * 4 + lane] = rest[lane];
  }
  void store(float* values) const {
    using Floats = float __attribute__((vector_size(16), aligned(4), may_alias));
    *reinterpret_cast<Floats*>(values) = __builtin_convertvector(low, Floats);
    *reinterpret_cast<Floats*>(values + 4) = __builtin_convertvector(high, Floats);
  }

  Wide operator+(const Wide& other) const { return {low + other.low, high + other.high}; }
  Wide operator-(const Wide& other) const { return {low - other.low, high - other.high}; }
  Wide operator*(const Wide& other) const { return {low * other.low, high * other.high}; }
  friend Wide operator*(double factor, const Wide& other) { return {factor * other.low, factor * other.high}; }
  void operator+=(const Wide& other) {
    low += other.low;
    high += other.high;
  }
  void operator-=(const Wide& other) {
    low -= other.low;
    high -= other.high;
  }
};

/// The rows that one thread takes in order. It depends on the size alone, and so do the results.
inline std::size_t rows_a_sweep(std::size_t rows) { return std::max<std::size_t>(2100, rows / 16 + 1); }

/// Calls body(row, sums) for each row, and returns the Count totals.
template <std::size_t Count = 1, class Body>
std::array<LaneNumbers, Count> sum_over_rows(std::size_t rows, const Body& body) {
  const auto totals =
      parallel_sum(rows, rows_a_sweep(rows), Count * simd::lanes, [&](std::size_t begin, std::size_t end, double* out) {
        simd::run([&] {
          const Body own = body; // A local copy lets the compiler keep what it captured in registers.
          std::array<Wide, Count> sums{};
          for (std::size_t i = begin; i < end; ++i)
            own(i, sums);
          for (std::size_t k = 0; k < Count; ++k)
            Wide::at(out + k * simd::lanes) = sums[k];
        });
      });
  std::array<LaneNumbers, Count> result{};
  for (std::size_t k = 0; k < Count; ++k)
    std::copy_n(&totals[k * simd::lanes], simd::lanes, result[k].begin());
  return result;
}

template <class Rule> LaneNumbers lanewise(const Rule& rule) {
  LaneNumbers result{};
  for (std::size_t lane = 0; lane < simd::lanes; ++lane)
    result[lane] = rule(lane);
  return result;
}

} // namespace rodeo
