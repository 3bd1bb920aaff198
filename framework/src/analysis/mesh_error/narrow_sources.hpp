#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// A source that is far narrower than its cell has a peak of temperature under it, which no bubble sees. This adds the
/// work of that peak to each cell. `combination` weighs the products of the state's modes. Every rank must call.
void add_narrow_source_error(const Mesh& mesh, const StateEquation& equation, const Block& squares,
                             const Lumping& lumping, const TensorField& conductivity, const Block& combination,
                             std::vector<double>& in_cells);

} // namespace rodeo
