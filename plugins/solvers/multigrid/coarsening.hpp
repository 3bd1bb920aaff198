#pragma once

#include "sparse.hpp"

namespace rodeo::solvers {

/// A level of at most this many nodes is solved directly.
constexpr std::size_t coarsest_size = 150;

/// The levels that a box or a refined mesh has by itself, finest first. They never change.
std::vector<Transfer> geometric_transfers(const Mesh& mesh, Span<const std::uint8_t> fixed);

/// Smoothed aggregation, which follows the matrix's strong couplings.
Transfer algebraic_transfer(const SparseMatrix& matrix);

} // namespace rodeo::solvers
