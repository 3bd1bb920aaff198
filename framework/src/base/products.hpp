#pragma once

#include <cstddef>

// Eigen chooses its instructions when it is compiled, so products.cpp is compiled once for each of these namespaces.
// All matrices are stored row by row.

namespace rodeo {

namespace baseline {
/// out (rows × width) = a (rows × depth) b (depth × width)
void multiply(const double* a, const double* b, std::size_t rows, std::size_t depth, std::size_t width, double* out);
/// out (depth × width) = aᵀ b, for a (rows × depth) and b (rows × width)
void multiply_transposed(const double* a, const double* b, std::size_t rows, std::size_t depth, std::size_t width,
                         double* out);
} // namespace baseline

namespace avx2 {
/// For arguments whose exponentials are neither huge nor tiny. `count` is a multiple of four.
void exponentials(const double* arguments, std::size_t count, double* out);
decltype(baseline::multiply) multiply;
decltype(baseline::multiply_transposed) multiply_transposed;
} // namespace avx2

} // namespace rodeo
