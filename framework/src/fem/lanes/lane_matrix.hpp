#pragma once

#include "fem/assembly.hpp"
#include "fem/lanes/wide.hpp"

namespace rodeo {

/// How the conductivities of up to eight outcomes differ from their mean.
struct CellScales {
  Block ratios; ///< a row a cell and a column a lane; empty for ones
  /// What a third material has on top of that along one axis.
  struct Axis {
    Id cell;
    std::size_t axis;
    LaneNumbers conductivities;
  };
  std::vector<Axis> axes;

  TensorField in_lane(TensorField mean, std::size_t lane) const;
};

/// Eight matrices with one pattern, side by side in the SIMD lanes. They have the rows of fixed nodes too.
class LaneMatrix {
public:
  LaneMatrix(const Mesh& mesh, const Assembler& assembler) : mesh_(mesh), assembler_(assembler) {}

  /// `exchanges` has each lane's convection and absorption, entry by entry, or nothing.
  void assemble(const TensorField& mean, const CellScales& scales,
                const std::array<Span<const double>, simd::lanes>& exchanges);

  /// One row's product with x. Differences keep the digits of a temperature that is high and nearly uniform.
  Wide times(std::size_t row, const double* x) const {
    const SparseMatrix& pattern = assembler_.pattern();
    const Wide own = Wide::at(x + row * simd::lanes);
    Wide sum = row_sum(row) * own;
    for (std::size_t k = pattern.row_starts[row], last = pattern.row_starts[row + 1]; k < last; ++k)
      sum += Wide::at(values_.row(k)) * (Wide::at(x + pattern.columns[k] * simd::lanes) - own);
    return sum;
  }
  const Wide& row_sum(std::size_t row) const { return Wide::at(row_sums_.row(row)); }

private:
  template <std::size_t D> void add_cell(Id cell, const Tensor& a, const Wide& factors, const Mesh::Patch& patch);
  void start_rows(const Mesh::Patch& patch, const std::array<Span<const double>, simd::lanes>& exchanges);

  const Mesh& mesh_;
  const Assembler& assembler_;
  Block values_; // the diagonal is not kept up
  Block row_sums_;
};

} // namespace rodeo
