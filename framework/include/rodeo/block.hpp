#pragma once

#include <rodeo/span.hpp>

#include <vector>

namespace rodeo {

/// A dense matrix, stored row by row. Nodal fields have a row a node and a column a mode.
class Block {
public:
  Block() = default;
  Block(std::size_t rows, std::size_t columns) : rows_(rows), columns_(columns), values_(rows * columns) {}

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  std::size_t size() const { return values_.size(); }
  bool empty() const { return values_.empty(); }

  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  double* row(std::size_t i) {
    RODEO_ASSERT(i <= rows_);
    return values_.data() + i * columns_;
  }
  const double* row(std::size_t i) const {
    RODEO_ASSERT(i <= rows_);
    return values_.data() + i * columns_;
  }
  double& operator()(std::size_t i, std::size_t j) {
    RODEO_ASSERT(i < rows_ && j < columns_);
    return values_[i * columns_ + j];
  }
  double operator()(std::size_t i, std::size_t j) const {
    RODEO_ASSERT(i < rows_ && j < columns_);
    return values_[i * columns_ + j];
  }

private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  std::vector<double> values_;
};

/// a b, for a tall `a` and a small `b`.
Block product(const Block& a, const Block& b);

/// aᵀ b, for two tall blocks with the same rows.
Block inner_products(const Block& a, const Block& b);

} // namespace rodeo
