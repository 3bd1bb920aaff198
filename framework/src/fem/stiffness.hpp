#pragma once

#include "mesh/geometry.hpp"

namespace rodeo {

template <std::size_t D> using Local = std::array<std::array<double, D + 1>, D + 1>;

/// ∫ A∇φ_i · ∇φ_j over one cell, for the entries `a` of a Tensor.
template <std::size_t D> Local<D> cell_stiffness(const Mesh& mesh, std::size_t cell, const double* a) {
  const auto g = hat_gradients<D>(mesh, cell);
  Local<D> k{};
  for (std::size_t i = 0; i < D; ++i) {
    Point flux{a[0] * g[i][0] + a[2] * g[i][1], a[2] * g[i][0] + a[1] * g[i][1], 0};
    if constexpr (D == 3)
      flux = {flux[0] + a[4] * g[i][2], flux[1] + a[5] * g[i][2], a[4] * g[i][0] + a[5] * g[i][1] + a[3] * g[i][2]};
    for (std::size_t j = 0; j <= i; ++j) {
      const double plane = flux[0] * g[j][0] + flux[1] * g[j][1];
      k[i + 1][j + 1] = k[j + 1][i + 1] = mesh.measures[cell] * (D == 3 ? plane + flux[2] * g[j][2] : plane);
    }
  }
  for (std::size_t i = 1; i <= D; ++i) {
    for (std::size_t j = 1; j <= D; ++j)
      k[i][0] -= k[i][j];
    k[0][i] = k[i][0];
    k[0][0] -= k[i][0];
  }
  return k;
}

} // namespace rodeo
