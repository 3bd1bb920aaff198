#pragma once

#include "fem/lumping.hpp"
#include "fem/state_equation.hpp"

namespace rodeo {

/// Fields have one column, or this many.
constexpr std::size_t most_pairs = 4;

/// P1 solutions of a state's equation, or of its adjoint.
struct Fields {
  Block values;                    ///< from the conditions' reference temperature
  Block sources;                   ///< per unit measure, at the nodes
  std::vector<double> data_shares; ///< how much of the boundary's data each column has; for an adjoint, only the flux
};

/// Tests solutions against the bubble 4 φ_a φ_b of each edge. Every rank must make the same calls.
class EdgeResiduals {
public:
  EdgeResiduals(const Mesh& mesh, const Assembler& assembler);

  /// For each edge, the product of the two residuals over the bubble's energy, shared among the edge's cells.
  void add_products(const StateEquation& equation, const TensorField& conductivity, const Fields& state,
                    const Fields& adjoint, std::vector<double>& in_cells) const;

private:
  /// A row of sums for each edge has these, then the state's residuals, then the adjoint's.
  enum Column { energy, cells, fixings, missed_value, residuals };

  std::vector<SharedItems::Candidate> number_edges();
  std::size_t edge(Id a, Id b) const {
    return assembler_.place(std::min(a, b), std::max(a, b)) - skipped_[std::min(a, b)];
  }
  template <std::size_t D, std::size_t K>
  void add_cell(Id c, const Mesh::Patch& patch, const Tensor& a, const std::array<const Fields*, 2>& fields,
                Block& sums) const;
  void add_exchange(const StateEquation& equation, const Fields& state, const Fields& adjoint, Block& sums) const;
  void add_boundary(const BoundaryCondition& condition, const Fields& state, const Fields& adjoint, Block& sums) const;
  void share_out(const Block& sums, Span<const double> data_shares, std::vector<double>& in_cells) const;

  const Mesh& mesh_;
  const Assembler& assembler_;
  std::vector<std::size_t> skipped_; // by node: the matrix entries before its first edge that are no edges
  std::size_t edges_ = 0;            // the entries above the diagonal
  SharedItems shared_;
};

} // namespace rodeo
