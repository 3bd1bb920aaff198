#pragma once

#include "composites/spectrum.hpp"

#include <rodeo/mesh.hpp>

namespace rodeo {

/// The geometry of four cells, one in each lane.
template <std::size_t D> struct FourCells {
  using Vector = tensors::Vector<Quad>;

  FourCells(const Mesh& mesh, const std::array<Id, quad_lanes>& cells)
      : measures(simd::each([&](std::size_t lane) { return mesh.measures[cells[lane]]; })) {
    const auto corner = [&](std::size_t i) {
      const auto along = [&](std::size_t axis) {
        return simd::each(
            [&](std::size_t lane) { return mesh.nodes[mesh.cell_nodes[cells[lane] * (D + 1) + i]][axis]; });
      };
      return Vector{along(0), along(1), D == 3 ? along(2) : Quad{}};
    };
    const Vector origin = corner(0);
    const auto edge = [&](std::size_t i) {
      const Vector end = corner(i);
      return Vector{end[0] - origin[0], end[1] - origin[1], end[2] - origin[2]};
    };
    const Quad s = 1 / ((D == 2 ? 2 : 6) * measures);
    const auto scaled = [&](const Vector& v) { return Vector{v[0] * s, v[1] * s, v[2] * s}; };
    const Vector a = edge(1);
    const Vector b = edge(2);
    if constexpr (D == 2) {
      gradients = {scaled({b[1], -b[0], Quad{}}), scaled({-a[1], a[0], Quad{}})};
    } else {
      const Vector c = edge(3);
      gradients = {scaled(tensors::cross(b, c)), scaled(tensors::cross(c, a)), scaled(tensors::cross(a, b))};
    }
  }

  Quad measures;
  std::array<Vector, D> gradients; ///< as hat_gradients()
};

} // namespace rodeo
