#include "evaluate/samples/linear_fit.hpp"

#include "base/simd.hpp"
#include "random/joint_law.hpp"

#include <Eigen/Eigenvalues>

#include <cmath>

namespace rodeo {

LinearFit::LinearFit(const Samples& samples) : directions_(samples.z.columns(), 1) {
  constexpr std::size_t most_columns = 32; // Beyond them, the fit costs more than it saves.
  directions_(0, 0) = 1;
  const std::size_t size = samples.z.columns();
  if (size == 1 || size > most_columns || samples.z.rows() < 4 * size)
    return;
  const Block moments = weighted_moments(samples.z, samples.probabilities);
  const auto count = static_cast<Eigen::Index>(size);
  const Eigen::Map<const Eigen::MatrixXd> all(moments.data(), count, count);
  const Eigen::VectorXd means = all.col(0).tail(count - 1);
  const Eigen::MatrixXd covariance = all.bottomRightCorner(count - 1, count - 1) - means * means.transpose();
  const Eigen::VectorXd units = Eigen::VectorXd::NullaryExpr(count - 1, [&](Eigen::Index j) {
    return covariance(j, j) > 1e-10 * all(j + 1, j + 1) ? 1 / std::sqrt(covariance(j, j)) : 0;
  });
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spectrum(units.asDiagonal() * covariance * units.asDiagonal());
  directions_ = Block(size, size);
  directions_(0, 0) = 1;
  for (Eigen::Index k = 1; k < count; ++k)
    if (const double variance = spectrum.eigenvalues()[k - 1]; variance > 1e-6)
      for (Eigen::Index j = 1; j < count; ++j) {
        directions_(j, k) = units[j - 1] * spectrum.eigenvectors()(j - 1, k - 1) / std::sqrt(variance);
        directions_(0, k) -= means[j - 1] * directions_(j, k);
      }
}

Block LinearFit::coordinates(const Block& z) const {
  const Block by_sample = product(z, directions_);
  Block by_column(columns(), simd::lanes);
  for (std::size_t s = 0; s < z.rows(); ++s)
    for (std::size_t k = 0; k < columns(); ++k)
      by_column(k, s) = by_sample(s, k);
  return by_column;
}

} // namespace rodeo
