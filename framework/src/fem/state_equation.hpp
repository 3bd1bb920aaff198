#pragma once

#include "fem/linear_operator.hpp"

namespace rodeo {

/// One state, solved for each mode of its load.
class StateEquation {
public:
  /// `boundary` has mode 0, the mean, and then any other modes that have boundary data. `sources` holds ∫ f_j φ_i.
  StateEquation(std::shared_ptr<LinearOperator> matrix, std::vector<BoundaryData> boundary, Block sources);

  /// The sources, and the boundary flux.
  const Block& loads() const { return loads_; }
  /// Without that flux.
  Block sources() const;
  /// The heat that each mode puts into this rank's cells.
  const std::vector<double>& totals() const { return totals_; }
  /// Without the exchange, which is the matrix's.
  const std::vector<BoundaryData>& boundary() const { return boundary_; }
  /// Those of the mean.
  const Surroundings& surroundings() const { return boundary_[0].surroundings; }
  const Conditions& conditions() const { return boundary_[0].conditions; }
  const std::shared_ptr<LinearOperator>& matrix() const { return matrix_; }
  /// Adds `sign` times each mode's reference temperature.
  void shift(Block& values, double sign) const;
  const std::vector<double>& exchange() const { return matrix_->exchange(); }
  /// Turns the work against the rise over the reference temperature into that against the temperature.
  void add_reference_work(Block& work) const;

  /// Solves with the matrix as last assembled, from the guess in `values` if that is not empty.
  /// Returns the work, loadsᵀ values.
  Block solve(Block& values, double tolerance, SolverEffort& effort) const;
  Block solve_adjoint(Block loads, double tolerance, SolverEffort& effort) const;

  /// Whether the states, up to a constant, also solve the adjoint equation for loads().
  /// The error of the work is then of second order in that of the solver.
  bool is_self_adjoint() const;

private:
  std::shared_ptr<LinearOperator> matrix_;
  std::vector<BoundaryData> boundary_;
  Block loads_;
  Block free_loads_; // without the rows of fixed nodes, and with the ambient temperatures
  std::vector<double> totals_;
};

} // namespace rodeo
