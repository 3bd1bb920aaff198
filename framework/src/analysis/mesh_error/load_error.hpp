#pragma once

#include "fem/conditions.hpp"
#include "fem/lumping.hpp"

namespace rodeo {

/// Adds to each cell an estimate of Σ_j ∫ (f_j − I f_j) w_j, where I f is the linear interpolation of a smooth field f.
/// Both blocks have values at the nodes. Every rank must call.
void add_interpolation_error(const Mesh& mesh, const Lumping& lumping, const Block& fields, const Block& weights,
                             std::vector<double>& in_cells);

/// What quadrature misses of ∫ flux φ_i on this rank, as a far finer rule shows it. Empty if every flux is linear.
std::vector<double> missed_inflow(const Mesh& mesh, const Surroundings& surroundings);
/// Adds missed_i Σ_j shares_j w_j(i) to a cell at each node i.
void add_inflow_error(const Mesh& mesh, std::vector<double> missed, Span<const double> shares, const Block& weights,
                      std::vector<double>& in_cells);

} // namespace rodeo
