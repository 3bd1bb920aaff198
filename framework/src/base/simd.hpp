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

/// The same for code that compares lanes. GCC 12 takes such comparisons apart lane by lane for AVX-512.
template <class Body> void run_masked(const Body& body) {
#if defined(__x86_64__)
  if (level() != Level::baseline)
    return run_avx2(body);
#endif
  body();
}

constexpr std::size_t lanes = 8;

// Unaligned, so that any array can be read through it.
using Floats = float __attribute__((vector_size(lanes * sizeof(float)), aligned(sizeof(float)), may_alias));

inline Floats& at(float* values) { return *reinterpret_cast<Floats*>(values); }
inline const Floats& at(const float* values) { return *reinterpret_cast<const Floats*>(values); }

constexpr std::size_t padded(std::size_t count) { return (count + lanes - 1) / lanes * lanes; }

} // namespace rodeo::simd
