#pragma once

#include "fem/lumping.hpp"

namespace rodeo {

/// Adds to each cell an estimate of Σ_j ∫ (f_j − I f_j) w_j, where I f is the linear interpolation of a smooth field f.
/// Both blocks have values at the nodes. Every rank must call.
void add_interpolation_error(const Mesh& mesh, const Lumping& lumping, const Block& fields, const Block& weights,
                             std::vector<double>& in_cells);

} // namespace rodeo
