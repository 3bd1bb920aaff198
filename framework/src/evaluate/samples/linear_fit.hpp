#pragma once

#include <rodeo/law.hpp>

namespace rodeo {

/// The least-squares fit of the states that is affine in z. It is the first guess for the next design's samples, and
/// its size does not grow with them. Its column 0 is their mean.
class LinearFit {
public:
  LinearFit() = default;
  explicit LinearFit(const Samples& samples);

  std::size_t columns() const { return directions_.columns(); }
  /// A column for each row of z, padded to eight: the fit times this is the guess. They are orthonormal over the
  /// samples, so each sample adds its probability times its state times its column to the fit.
  Block coordinates(const Block& z) const;

private:
  Block directions_; // a row for each place in z
};

} // namespace rodeo
