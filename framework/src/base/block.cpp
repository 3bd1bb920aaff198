#include "base/simd.hpp"

#include <fmt/format.h>
#include <rodeo/block.hpp>
#include <rodeo/error.hpp>
#include <rodeo/parallel.hpp>

#include <algorithm>
#include <array>

namespace rodeo {
namespace {

constexpr std::size_t rows_a_task = 4096;
constexpr std::size_t rows_in_cache = 64;
constexpr std::size_t height = 8; // of the tile that stays in registers

/// out (count × width) += left (count × depth, with any strides) times right (depth × width); width is padded.
void multiply_tiles(const double* left, std::size_t row_stride, std::size_t depth_stride, std::size_t count,
                    std::size_t depth, const double* right, std::size_t width, double* out) {
  for (std::size_t i = 0; i < count; i += height) {
    std::array<const double*, height> rows{};
    for (std::size_t r = 0; r < height; ++r)
      rows[r] = left + std::min(i + r, count - 1) * row_stride;
    for (std::size_t j = 0; j < width; j += simd::lanes) {
      std::array<simd::Lanes, height> sums{};
      for (std::size_t k = 0; k < depth; ++k) {
        const simd::Lanes factor = simd::lanes_at(right + k * width + j);
#pragma GCC unroll 8
        for (std::size_t r = 0; r < height; ++r)
          sums[r] += rows[r][k * depth_stride] * factor;
      }
#pragma GCC unroll 8
      for (std::size_t r = 0; r < height; ++r)
        if (i + r < count)
          simd::lanes_at(out + (i + r) * width + j) += sums[r];
    }
  }
}

void copy_rows(const double* from, std::size_t from_stride, double* to, std::size_t to_stride, std::size_t rows,
               std::size_t columns) {
  for (std::size_t i = 0; i < rows; ++i)
    std::copy_n(from + i * from_stride, columns, to + i * to_stride);
}

void require_shapes(bool fit, const char* function, const Block& a, const Block& b) {
  if (!fit)
    throw Error(fmt::format("{}() cannot take blocks of {} × {} and {} × {}.", function, a.rows(), a.columns(),
                            b.rows(), b.columns()));
}

} // namespace

Block product(const Block& a, const Block& b) {
  require_shapes(a.columns() == b.rows(), "product", a, b);
  const std::size_t width = simd::padded(b.columns());
  Block right(b.rows(), width);
  copy_rows(b.data(), b.columns(), right.data(), width, b.rows(), b.columns());
  Block result(a.rows(), b.columns());
  parallel_for(a.rows(), rows_a_task, [&](std::size_t begin, std::size_t end) {
    std::vector<double> tile(rows_in_cache * width);
    simd::run([&] {
      for (std::size_t i = begin; i < end; i += rows_in_cache) {
        const std::size_t count = std::min(rows_in_cache, end - i);
        std::fill(tile.begin(), tile.end(), 0.0);
        multiply_tiles(a.row(i), a.columns(), 1, count, a.columns(), right.data(), width, tile.data());
        copy_rows(tile.data(), width, result.row(i), b.columns(), count, b.columns());
      }
    });
  });
  return result;
}

Block inner_products(const Block& a, const Block& b) {
  require_shapes(a.rows() == b.rows(), "inner_products", a, b);
  const std::size_t width = simd::padded(b.columns());
  const auto add_rows = [&](std::size_t begin, std::size_t end, double* sums) {
    std::vector<double> right(rows_in_cache * width);
    simd::run([&] {
      for (std::size_t i = begin; i < end; i += rows_in_cache) {
        const std::size_t count = std::min(rows_in_cache, end - i);
        copy_rows(b.row(i), b.columns(), right.data(), width, count, b.columns());
        multiply_tiles(a.row(i), 1, a.columns(), a.columns(), count, right.data(), width, sums);
      }
    });
  };
  const std::size_t grain = std::max(rows_a_task, a.rows() / 64);
  const std::vector<double> sums = parallel_sum(a.rows(), grain, a.columns() * width, add_rows);
  Block result(a.columns(), b.columns());
  copy_rows(sums.data(), width, result.data(), b.columns(), a.columns(), b.columns());
  return result;
}

} // namespace rodeo
