#pragma once

#include "analysis/bounds/facet_mesh.hpp"
#include "fem/state_equation.hpp"

#include <rodeo/fem.hpp>

#include <map>

namespace rodeo {

/// For each mode of a state, a heat flux that balances its load exactly. Its energy is at least the true work.
///
/// A Crouzeix-Raviart solution gives the flux for the load's mean in each cell. Terms that no heat leaves the cell
/// with balance the rest of a linear load, so the flux is quadratic in each cell. Every rank must make the same calls.
class EquilibratedFlux {
public:
  /// Throws SolverFailure. It refers to `fields` and `conductivity`, and to the body of `facets`.
  EquilibratedFlux(const FacetMesh& facets, const StateEquation& equation, const Integrand& fields,
                   const TensorField& conductivity, Loaded<StateSolver> solver);

  /// ∫ A⁻¹ q_i · q_j, with what convection and absorption add, over this rank.
  Block energy() const;

  /// The flux in a cell is a mean of this many control vectors, in Bernstein's basis.
  std::size_t controls() const { return pairs_.size(); }
  /// Adds Σ weights_ij q_i · q_j for each cell's control vectors, a row a cell, and its mean over each cell.
  void add_squares(const Block& weights, Block& at_controls, std::vector<double>& means) const;

private:
  Conditions read_boundary(const FacetMesh& facets, const Surroundings& surroundings, Block& loads);
  void add_cells(const Surroundings& surroundings, const Assembler& assembler, Conditions& conditions, Block& loads);
  /// The load at the cells' corners: a row a corner.
  Block sources(Span<const Id> cells) const;
  /// A row for each component of each control vector of each cell.
  Block control_vectors(Span<const Id> cells) const;
  void fill_controls(Id cell, const double* source, double* out) const;
  /// Each cell's control vectors times the mass matrix of the basis, over its measure.
  Block times_mass(const Block& vectors) const;

  const Mesh& mesh_;
  std::vector<Id> facets_;
  const Integrand& fields_;
  const TensorField& conductivity_;
  std::size_t modes_;
  std::vector<std::array<std::size_t, 2>> pairs_; // the corners that each control vector lies between
  Block mass_;
  Block unseen_sources_;               // at the nodes: what the state's loads have, and the fields' quadrature has not
  std::vector<double> transfers_;      // ∫ transfer over each facet
  std::vector<double> absorptions_;    // in each cell
  std::map<std::size_t, Point> tilts_; // at a cell's corner: the flux that makes a boundary's inflow vary linearly
  Block values_;                       // at the facets
};

} // namespace rodeo
