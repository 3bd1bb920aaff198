#pragma once

#include "evaluate/random/conductivities.hpp"

namespace rodeo {

/// One state in one outcome. Its blocks have one column.
struct OutcomeState {
  std::shared_ptr<const BoundaryData> boundary;
  RandomLoad load; ///< the sources: their fields and integrals, and perhaps what mesh_error needs
  Block loads;     ///< with the boundary's flux
  Block values = {};
  Block work = {};
  Block adjoint_loads = {};
  Block adjoint = {};
};

/// Up to eight outcomes, which fill the SIMD lanes.
struct Panel {
  std::vector<std::size_t> rows; ///< among the samples
  Block z;
  std::vector<Block> conductivities; ///< see RandomConductivities::values
  CellScales scales = {};
  std::vector<std::vector<OutcomeState>> outcomes = {}; ///< by lane, and then by state
};

/// Poses the problems of single outcomes, where each takes a solve. Threads may call it side by side.
class OutcomeMaker {
public:
  OutcomeMaker(const Mesh& mesh, const Assembler& assembler, const Quantities& quantities, RandomConductivities random)
      : conductivities(std::move(random)), mesh_(mesh), assembler_(assembler), quantities_(quantities) {}

  /// The load is `affine`, whose modes have these places in z, plus `rest`.
  void add_state(Surroundings surroundings, RandomLoad affine, std::vector<std::size_t> places,
                 std::optional<Formula> rest);
  /// Finds the loads that the plain rule integrates too badly, by trying the most extreme samples.
  void look_at(const Block& samples);

  /// `checks` leaves the loads out.
  enum class Parts { checks, all, with_error_data };
  /// Without scales. Throws InputError, with the values of the quantities, if an outcome is meaningless.
  Panel make(const Block& samples, Span<const std::size_t> rows, Parts parts = Parts::all) const;

  bool has_random_boundary(std::size_t state) const { return !states_[state].certain; }
  bool has_random_power(std::size_t state) const;

  RandomConductivities conductivities;

private:
  struct State {
    Surroundings surroundings;
    std::shared_ptr<const BoundaryData> certain; ///< null if the surroundings are random
    RandomLoad affine;
    std::vector<std::size_t> places;
    std::optional<Formula> rest;
    bool is_rough = false; ///< whether `rest` jumps inside cells, or is narrow
  };
  Panel pose(const Block& samples, Span<const std::size_t> rows, Parts parts) const;
  std::shared_ptr<const BoundaryData> boundary_in(const Surroundings& surroundings, const double* z) const;
  std::vector<Formula> rests_in(const State& state, const Block& z) const;
  Block plain_integrals(Span<const Formula> rests, const Block& z) const;
  std::vector<RandomLoad> loads_in(const State& state, const Block& z, bool for_mesh_error) const;

  const Mesh& mesh_;
  const Assembler& assembler_;
  const Quantities& quantities_;
  std::vector<State> states_;
};

/// Some rows of a block.
Block rows_of(const Block& block, Span<const std::size_t> rows);

} // namespace rodeo
