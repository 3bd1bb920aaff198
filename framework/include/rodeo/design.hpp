#pragma once

#include <rodeo/span.hpp>

#include <array>
#include <vector>

namespace rodeo {

/// A symmetric tensor: xx, yy, xy, zz, xz, yz. Two dimensions use the first three.
using Tensor = std::array<double, 6>;

/// A symmetric tensor a cell.
class TensorField {
public:
  TensorField() = default;
  TensorField(std::size_t dimension, std::size_t cells) : width_(dimension == 2 ? 3 : 6), values_(cells * width_) {}

  Tensor get(std::size_t cell) const {
    RODEO_ASSERT(cell * width_ < values_.size());
    const double* v = values_.data() + cell * width_;
    return width_ == 3 ? Tensor{v[0], v[1], v[2], 0, 0, 0} : Tensor{v[0], v[1], v[2], v[3], v[4], v[5]};
  }
  void set(std::size_t cell, const Tensor& tensor) {
    RODEO_ASSERT(cell * width_ < values_.size());
    double* v = values_.data() + cell * width_;
    for (std::size_t i = 0; i < 3; ++i)
      v[i] = tensor[i];
    for (std::size_t i = 3; i < width_; ++i)
      v[i] = tensor[i];
  }

  /// The number of values a cell.
  std::size_t width() const { return width_; }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  std::size_t size() const { return values_.size(); }

private:
  std::size_t width_ = 3;
  std::vector<double> values_;
};

/// A composite in each of this rank's cells.
struct Design {
  std::vector<double> theta; ///< the fraction of α, the poorer conductor
  TensorField conductivity;  ///< A, in K(θ)

  Design() = default;
  Design(std::size_t dimension, std::size_t cells) : theta(cells), conductivity(dimension, cells) {}
};

/// The derivative of the risk, without the regularizer: δR = ∫ theta δθ − m : δA.
struct Sensitivity {
  std::vector<double> theta;
  TensorField m;
};

} // namespace rodeo
