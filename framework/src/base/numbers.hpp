#pragma once

#include <rodeo/parallel.hpp>

namespace rodeo {

inline bool all_finite(Span<const double> values) {
  const auto add = [&](std::size_t begin, std::size_t end, double* out) {
    std::size_t faults = 0;
    for (std::size_t i = begin; i < end; ++i)
      faults += values[i] * 0 == 0 ? 0 : 1;
    *out = static_cast<double>(faults);
  };
  return parallel_sum(values.size(), 1 << 16, 1, add)[0] == 0;
}

} // namespace rodeo
