#pragma once

#include "evaluate/random/quantities.hpp"

// Formulas that are affine in the random quantities, as further modes of a state.

namespace rodeo {

/// Appends the places in z that these formulas depend on, unless the state has them.
void add_places(const Quantities& quantities, Span<const Formula> formulas, std::vector<std::size_t>& places);

/// Gives `load`, which may be empty, a column for each row of `modes`, and adds the formula. The rows are unit vectors
/// of z. Every rank must call.
void add_to_load(RandomLoad& load, const Formula& formula, const Block& modes, const Quantities& quantities,
                 const Mesh& mesh);

/// For the mean, and for each other mode that has boundary data. Every rank must call.
std::vector<BoundaryData> boundary_modes(const Surroundings& surroundings, const Block& modes,
                                         const Quantities& quantities, const Mesh& mesh, const Assembler& assembler);

} // namespace rodeo
