#pragma once

#include <cstdlib>
#include <string_view>

namespace rodeo::simd {

enum class Level { baseline, avx2, avx512 };

/// The widest instructions that this processor has. RODEO_SIMD=baseline or avx2 lowers it.
inline Level level() {
  static const Level chosen = [] {
#if defined(__x86_64__)
    const char* setting = std::getenv("RODEO_SIMD");
    const std::string_view cap = setting != nullptr ? setting : "";
    if (cap == "baseline" || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
      return Level::baseline;
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl");
    return wide && cap != "avx2" ? Level::avx512 : Level::avx2;
#else
    return Level::baseline;
#endif
  }();
  return chosen;
}

#if defined(__x86_64__)
template <class Body> __attribute__((target("avx2,fma"), flatten)) void run_avx2(const Body& body) { body(); }
template <class Body> __attribute__((target("avx512f,avx512vl,fma"), flatten)) void run_avx512(const Body& body) {
  body();
}
#endif

/// Runs `body`, compiled for this processor, so that one binary is fast here and still runs on any x86-64.
template <class Body> void run(const Body& body) {
#if defined(__x86_64__)
  if (level() == Level::avx512)
    return run_avx512(body);
  if (level() == Level::avx2)
    return run_avx2(body);
#endif
  body();
}

constexpr std::size_t lanes = 8;

// Unaligned types, so that any array can be read through them.
using Doubles = double __attribute__((vector_size(lanes * sizeof(double)), aligned(sizeof(double)), may_alias));
using Floats = float __attribute__((vector_size(lanes * sizeof(float)), aligned(sizeof(float)), may_alias));

inline Doubles& at(double* values) { return *reinterpret_cast<Doubles*>(values); }
inline const Doubles& at(const double* values) { return *reinterpret_cast<const Doubles*>(values); }
inline Floats& at(float* values) { return *reinterpret_cast<Floats*>(values); }
inline const Floats& at(const float* values) { return *reinterpret_cast<const Floats*>(values); }

/// Doubles in a struct, which keeps their attributes when it passes through a template or `auto`.
struct __attribute__((may_alias)) Lanes {
  Doubles v;
  void operator+=(const Lanes& other) { v += other.v; }
  void operator-=(const Lanes& other) { v -= other.v; }
  Lanes operator+(const Lanes& other) const { return {v + other.v}; }
  Lanes operator-(const Lanes& other) const { return {v - other.v}; }
  Lanes operator*(const Lanes& other) const { return {v * other.v}; }
  friend Lanes operator*(double factor, const Lanes& other) { return {factor * other.v}; }
};
inline Lanes& lanes_at(double* values) { return *reinterpret_cast<Lanes*>(values); }
inline const Lanes& lanes_at(const double* values) { return *reinterpret_cast<const Lanes*>(values); }

constexpr std::size_t padded(std::size_t count) { return (count + lanes - 1) / lanes * lanes; }

} // namespace rodeo::simd
