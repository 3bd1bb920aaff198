#pragma once

#include <rodeo/design.hpp>
#include <rodeo/state_solver.hpp>

namespace rodeo {

/// The sparsity of a mesh's matrices, and where each cell's entries go in it.
class Assembler {
public:
  explicit Assembler(const Mesh& mesh);

  /// A matrix of zeros with the pattern.
  SparseMatrix zero_matrix() const;
  std::size_t entries() const { return pattern_.columns.size(); }
  /// The place of an entry among a matrix's values.
  [[gnu::noinline, gnu::pure]] std::size_t place(Id row, Id column) const;
  /// The same for two corners of a cell, mostly without a search.
  template <std::size_t D> std::size_t place_in_cell(std::size_t cell, std::size_t i, std::size_t j) const {
    const std::size_t corner = cell * (D + 1) + i;
    const std::uint8_t offset = offsets_[corner * (D + 1) + j];
    if (offset == far) [[unlikely]]
      return place(mesh_.cell_nodes[corner], mesh_.cell_nodes[corner - i + j]);
    return pattern_.row_starts[mesh_.cell_nodes[corner]] + offset;
  }
  const SparseMatrix& pattern() const { return pattern_; }

  /// Overwrites the matrix with ∫ A∇φ_i · ∇φ_j, plus `extra` unless that is empty.
  void assemble(const TensorField& conductivity, Span<const double> extra, SparseMatrix& matrix) const;

private:
  template <std::size_t D>
  void add_cells(const Mesh::Patch& patch, const TensorField& conductivity, double* values) const;

  static constexpr std::uint8_t far = UINT8_MAX;
  const Mesh& mesh_;
  SparseMatrix pattern_;
  std::vector<std::uint8_t> offsets_; // corners × corners a cell: the place of (i, j) within row i, or `far`
};

/// m += Sym Σ_j ∇u_j ⊗ ∇p_j in each cell. For eight columns, `weights` may give each cell's factors of the terms.
void add_gradient_products(const Mesh& mesh, const Block& u, const Block& p, TensorField& m, const Block& weights = {});

} // namespace rodeo
