#pragma once

#include "fem/assembly.hpp"
#include "fem/named_fields.hpp"
#include "mesh/groups.hpp"

namespace rodeo {

struct BoundaryCondition {
  enum class Type { value, flux, transfer };
  Type type = Type::value;
  std::vector<Label> on;
  Formula data;    ///< the value, the inward flux or the transfer coefficient
  Formula ambient; ///< with a transfer
  Origin origin;
  std::optional<Formula> where = {}; ///< only the facets at whose centre it is not 0
  bool is_total = false;             ///< of a flux that is still the power through all its facets
};

/// How heat leaves the body in one state.
struct Surroundings {
  std::vector<BoundaryCondition> boundary; ///< the rest is insulated
  std::optional<Formula> absorption;
  Formula ambient; ///< with an absorption
  Origin origin;
  FieldSource fields = {}; ///< for the formulas that use names
};

/// A facet inside which `transfer` jumps. Under a strong transfer, the mesh holds all of it cold.
struct CoolingEdge {
  std::array<Id, 3> nodes{};
  double warm_share = 0;
  double least_conductance = 0; ///< ∫ transfer φ_i² at the corner that is cooled least
};

/// What a state's surroundings add to its equation.
///
/// Temperatures are measured from `reference`, so that a part at 300 K loses no digits against one at 0.
struct Conditions {
  std::vector<std::uint8_t> fixed;  ///< 1 at each node whose value is prescribed
  std::vector<double> exchange;     ///< convection and absorption, entry by entry of the matrix; empty for none
  std::vector<double> flux;         ///< ∫ flux φ_i
  std::vector<std::uint8_t> cooled; ///< 1 at each node of a facet with a transfer; empty for none
  double reference = 0;
  double spread = 0; ///< from the lowest of the prescribed and ambient temperatures to the highest

  /// Both empty if every prescribed and ambient temperature is `reference`.
  std::vector<double> values;  ///< at fixed nodes
  std::vector<double> ambient; ///< ∫ transfer ambient φ_i + ∫ absorption ambient φ_i

  std::vector<CoolingEdge> cooling_edges;
  /// The place in the scenario of a flux, transfer or absorption that is far from linear inside a facet or cell.
  std::string rough_formula;

  bool is_uniform() const { return values.empty(); }
};

/// The surroundings' part in one mode of a state.
struct BoundaryData {
  std::size_t mode = 0;
  Surroundings surroundings;
  Conditions conditions;
};

/// With each total power spread evenly over its facets. Every rank must call.
Surroundings with_fluxes_per_area(Surroundings surroundings, const Mesh& mesh);

/// Throws InputError for unknown names, contradictions, and a body whose temperature nothing fixes.
Conditions discretize(const Surroundings& surroundings, const Mesh& mesh, const Assembler& assembler);

} // namespace rodeo
