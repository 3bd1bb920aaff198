#include "base/products.hpp"
#include "base/simd.hpp"

#include <fmt/format.h>
#include <rodeo/block.hpp>
#include <rodeo/error.hpp>
#include <rodeo/parallel.hpp>

#include <algorithm>

namespace rodeo {
namespace {

constexpr std::size_t rows_a_task = 1024; // few enough that Eigen's packed copy stays in the cache

bool has_avx2() { return simd::level() != simd::Level::baseline; }

void require_shapes(bool fit, const char* function, const Block& a, const Block& b) {
  if (!fit)
    throw Error(fmt::format("{}() cannot take blocks of {} × {} and {} × {}.", function, a.rows(), a.columns(),
                            b.rows(), b.columns()));
}

} // namespace

Block product(const Block& a, const Block& b) {
  require_shapes(a.columns() == b.rows(), "product", a, b);
  const auto multiply = has_avx2() ? avx2::multiply : baseline::multiply;
  Block result(a.rows(), b.columns());
  parallel_for(a.rows(), rows_a_task, [&](std::size_t begin, std::size_t end) {
    multiply(a.row(begin), b.data(), end - begin, a.columns(), b.columns(), result.row(begin));
  });
  return result;
}

Block inner_products(const Block& a, const Block& b) {
  require_shapes(a.rows() == b.rows(), "inner_products", a, b);
  const auto multiply = has_avx2() ? avx2::multiply_transposed : baseline::multiply_transposed;
  Block result(a.columns(), b.columns());
  const auto add_rows = [&](std::size_t begin, std::size_t end, double* sums) {
    multiply(a.row(begin), b.row(begin), end - begin, a.columns(), b.columns(), sums);
  };
  std::ranges::copy(parallel_sum(a.rows(), std::max(rows_a_task, a.rows() / 64), result.size(), add_rows),
                    result.data());
  return result;
}

} // namespace rodeo
