#pragma once

#include <rodeo/design.hpp>

namespace rodeo {

/// a : b
inline double contract(const Tensor& a, const Tensor& b) {
  return a[0] * b[0] + a[1] * b[1] + a[3] * b[3] + 2 * (a[2] * b[2] + a[4] * b[4] + a[5] * b[5]);
}
inline double trace(const Tensor& a) { return a[0] + a[1] + a[3]; }
/// s a + t b
inline Tensor combine(double s, const Tensor& a, double t, const Tensor& b) {
  Tensor sum{};
  for (std::size_t i = 0; i < sum.size(); ++i)
    sum[i] = s * a[i] + t * b[i];
  return sum;
}
Tensor inverse(const Tensor& a, std::size_t dimension);

/// Ascending eigenvalues, and orthonormal eigenvectors: vectors[i] belongs to values[i].
struct Spectrum {
  std::array<double, 3> values{};
  std::array<std::array<double, 3>, 3> vectors{};
};
Spectrum decompose(const Tensor& tensor, std::size_t dimension);
Tensor compose(const Spectrum& spectrum, std::size_t dimension);

/// The composite of K(θ) that makes A : M largest.
struct Laminate {
  Tensor conductivity{};
  double value = 0; ///< F(θ, M) = A : M
  double slope = 0; ///< ∂F/∂θ
  Tensor drift{};   ///< ∂A/∂θ with the lamination weights held
};

/// K(θ): the conductivities that mixing α and β in the proportions θ and 1 − θ can give.
struct Composites {
  double alpha = 1;
  double beta = 2;
  std::size_t dimension = 2;

  double harmonic_mean(double theta) const { return 1 / (theta / alpha + (1 - theta) / beta); }
  double arithmetic_mean(double theta) const { return theta * alpha + (1 - theta) * beta; }

  /// The isotropic member that runs start from.
  Tensor isotropic(double theta) const;
  Laminate best_laminate(double theta, const Tensor& m) const;
  /// The nearest member, in the Frobenius norm.
  Tensor project(double theta, const Tensor& tensor) const;
  /// Whether `tensor` is a member, give or take `tolerance` times β on each eigenvalue.
  bool contains(double theta, const Tensor& tensor, double tolerance = 1e-9) const;
};

} // namespace rodeo
