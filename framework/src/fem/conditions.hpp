#pragma once

#include "fem/assembly.hpp"

#include <rodeo/parameters.hpp>

namespace rodeo {

/// What a state's boundary entries and absorption add to its equation.
///
/// Temperatures are measured from `reference`, so that a part at 300 K loses no digits against one at 0.
struct Conditions {
  std::vector<std::uint8_t> fixed; ///< 1 at each node whose value is prescribed
  std::vector<double> exchange;    ///< convection and absorption, entry by entry of the matrix; empty for none
  std::vector<double> flux;        ///< ∫ flux φ_i
  double reference = 0;

  /// Both empty if every prescribed and ambient temperature is `reference`.
  std::vector<double> values;  ///< at fixed nodes
  std::vector<double> ambient; ///< ∫ transfer ambient φ_i + ∫ absorption ambient φ_i

  bool is_uniform() const { return values.empty(); }
};

/// Throws InputError for unknown names, contradictions, and a body whose temperature nothing fixes.
Conditions read_conditions(const Parameters& state, const Mesh& mesh, const Assembler& assembler);

} // namespace rodeo
