#pragma once

#include "analysis/mesh_error/columns.hpp"
#include "fem/lumping.hpp"
#include "fem/state_equation.hpp"

namespace rodeo {

/// P1 solutions of a state's equation, or of its adjoint.
struct Fields {
  Block values;  ///< from the conditions' reference temperature
  Block sources; ///< per unit measure, at the nodes
  Block mix;     ///< how much of each mode's boundary data each column has; for an adjoint, only of the flux
};

/// Tests solutions against the bubble 4 φ_a φ_b of each edge. Every rank must make the same calls.
class EdgeResiduals {
public:
  EdgeResiduals(const Mesh& mesh, const Assembler& assembler);

  /// For each edge, the product of the two residuals over the bubble's energy, shared among the edge's cells.
  void add_products(const StateEquation& equation, const TensorField& conductivity, const Fields& state,
                    const Fields& adjoint, std::vector<double>& in_cells) const;

private:
  /// What is summed for each edge. Each thread holds those of one patch at a time, to spare memory.
  struct Sums {
    std::array<double, most_pairs> state; ///< residuals
    std::array<double, most_pairs> adjoint;
    double energy;
    double cells;
    double fixings;
    std::array<double, most_pairs> missed_values;

    double product_a_cell() const;
  };
  struct OnBoundary {
    std::size_t edge;
    Sums sums;
  };

  std::vector<SharedItems::Candidate> number_edges();
  std::size_t edge(Id a, Id b) const {
    return assembler_.place(std::min(a, b), std::max(a, b)) - skipped_[std::min(a, b)];
  }
  /// Calls body(i, j, edge) for the cell's edges, each from its lower node.
  template <std::size_t D, class Body> void for_each_edge(std::size_t cell, const Body& body) const;
  template <std::size_t D, class Columns>
  void add_cell(Id c, const Mesh::Patch& patch, const Tensor& a, const Fields& state, const Fields& adjoint,
                Sums* sums) const;
  void add_exchange(const Mesh::Patch& patch, const StateEquation& equation, const Block& outside, const Fields& state,
                    const Fields& adjoint, Sums* sums) const;
  void add_boundary(const BoundaryData& data, const BoundaryCondition& condition, const Fields& state,
                    const Fields& adjoint, std::vector<OnBoundary>& list) const;
  std::vector<double> products_by_edge(const StateEquation& equation, const TensorField& conductivity,
                                       const Fields& state, const Fields& adjoint) const;

  const Mesh& mesh_;
  const Assembler& assembler_;
  std::vector<std::size_t> first_edges_;  // by node, and then their number; edges are the entries above the diagonal
  std::vector<std::size_t> skipped_;      // by node: the matrix entries before its first edge that are no edges
  std::vector<std::size_t> shared_edges_; // those that other ranks may have too, ascending
  SharedItems shared_;
};

} // namespace rodeo
