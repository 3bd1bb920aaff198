#pragma once

#include "base/loaded.hpp"
#include "fem/conditions.hpp"
#include "fem/residual_check.hpp"

namespace rodeo {

/// A solver could not solve a system. All ranks meet it together, so they can go on with another design.
class SolverFailure : public AttributedError {
public:
  using AttributedError::AttributedError;
};

struct SolverEffort {
  std::size_t solves = 0;     ///< right-hand sides
  std::size_t iterations = 0; ///< as the solver reports them
};

/// A state's matrix with its solver. States whose conditions differ only in their data share one.
class LinearOperator {
public:
  LinearOperator(const Mesh& mesh, const Assembler& assembler, const Conditions& conditions,
                 Loaded<StateSolver> solver);

  /// Whether these conditions give the same matrix. Every rank must call.
  bool suits(const Conditions& conditions) const;

  const std::vector<double>& exchange() const { return exchange_; }

  void assemble(const TensorField& conductivity);
  /// The same, unless this was its last conductivity. It keeps a copy to tell.
  void assemble_if_new(const TensorField& conductivity);
  /// For the matrix as last assembled. Empty if the solver has none.
  Preconditioner preconditioner() const;

  /// Moves prescribed values to the right-hand side: takes their effect from a column of `loads`.
  void lift(Span<const double> values, Block& loads, std::size_t column) const;
  void clear_fixed_rows(Block& block) const;

  /// Solves from the guess in `solutions`; both blocks are zero at fixed nodes. Returns loads + residual.
  /// Throws SolverFailure if the tolerance is missed.
  Block solve(const Block& loads, Block& solutions, double tolerance, SolverEffort& effort);

private:
  struct Coupling {
    Id row;
    std::size_t place;
    double value; ///< before it was cleared
  };

  [[noreturn]] void fail(const std::string& message) const;
  template <class Method, class Argument> auto call(Method method, const Argument& argument) const;
  void call_solver(const SolveRequest& request, SolverEffort& effort);

  const Mesh& mesh_;
  const Assembler& assembler_;
  std::vector<std::uint8_t> fixed_;
  std::vector<double> exchange_;
  std::vector<Id> fixed_nodes_;
  std::vector<Coupling> couplings_; // off-diagonal entries in a fixed row or column
  SparseMatrix matrix_;
  std::vector<double> exchange_sums_; // by row
  TensorField assembled_for_;
  ResidualCheck check_;
  Loaded<StateSolver> solver_;
};

} // namespace rodeo
