#pragma once

#include "base/wide.hpp"
#include "fem/assembly.hpp"
#include "fem/lanes/cell_scales.hpp"

namespace rodeo {

/// Eight matrices with one pattern, side by side in the SIMD lanes. They have the rows of fixed nodes too.
/// Each pair of entries is stored once, because memory is what limits a product.
class LaneMatrix {
public:
  LaneMatrix(const Mesh& mesh, const Assembler& assembler);

  /// `exchanges` has each lane's convection and absorption, entry by entry, or nothing.
  void assemble(const TensorField& mean, const CellScales& scales,
                const std::array<Span<const double>, simd::lanes>& exchanges);

  /// One row's product with x. Differences keep the digits of a temperature that is high and nearly uniform.
  Wide times(std::size_t row, const double* x) const {
    const Wide own = Wide::at(x + row * simd::lanes);
    Wide sum = row_sum(row) * own;
    for (std::size_t k = starts_[row], last = starts_[row + 1]; k < last; ++k)
      sum +=
          Wide::at(values_.data() + links_[k].edge * simd::lanes) * (Wide::at(x + links_[k].node * simd::lanes) - own);
    return sum;
  }
  const Wide& row_sum(std::size_t row) const { return Wide::at(row_sums_.data() + row * simd::lanes); }

private:
  template <std::size_t D> void add_cell(Id cell, const Tensor& a, const Wide& factors, const Mesh::Patch& patch);
  void start_rows(const Mesh::Patch& patch, const std::array<Span<const double>, simd::lanes>& exchanges);

  const Mesh& mesh_;
  const Assembler& assembler_;
  struct Link {
    Id node;
    Id edge;
  };
  std::vector<Link> links_;          // the entries off the diagonal
  std::vector<std::size_t> starts_;  // of each row's
  std::vector<std::size_t> skipped_; // by row: an entry above the diagonal is its place in the pattern less this
  Block values_;                     // by edge
  Block row_sums_;
};

} // namespace rodeo
