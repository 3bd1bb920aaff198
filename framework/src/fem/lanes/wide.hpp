#pragma once

#include "base/simd.hpp"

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

} // namespace rodeo
