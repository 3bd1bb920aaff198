#pragma once

#include "composites/faces.hpp"

#include <rodeo/design_space.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {

/// The optimality conditions in one cell, as a problem that is convex in θ.
///
/// Where M is mostly negative, gradients are frozen and the cost is −A : M, as in the paper. Where it is mostly
/// positive that cost is concave in θ, so fluxes are frozen instead: A⁻¹ : N, with N = A_k M A_k.
class CellProblem {
public:
  CellProblem() = default;
  CellProblem(const Composites& k, const Tensor& conductivity, const Tensor& m);

  /// The eigenvectors that the optimal tensor shares. Finding them again is cheaper than keeping them.
  Spectrum axes(const Composites& k, const Tensor& conductivity, const Tensor& m) const;

  bool freezes_fluxes() const { return flux_; }

  struct Optimum {
    Triple eigenvalues{};
    double cost = 0;
    double slope = 0;
  };
  /// The best composite for this θ.
  Optimum at(const Composites& k, double theta) const;

  /// The θ that minimises cost + price θ. A cell that does not care keeps `current`.
  double best_theta(const Composites& k, double price, double current) const {
    if (price == 0 && roots_ == Triple{})
      return current;
    return flux_ ? best_stiff_theta(k, price) : best_soft_theta(k, price);
  }
  /// The same with a curved h(θ) added.
  double best_theta(const Composites& k, double price, const Regularizer& h) const;

private:
  double weight(std::size_t i) const { return roots_[i] * std::abs(roots_[i]); }
  double weights_from(std::size_t first) const { return (first < 2 ? weight(1) : 0) + (first < 3 ? weight(2) : 0); }

  double best_soft_theta(const Composites& k, double price) const {
    const double gap = k.beta - k.alpha;
    const double contrast = gap / k.alpha;
    double sum = 0;
    for (std::size_t rank = 1;; ++rank) {
      sum += roots_[rank - 1];
      const auto r = static_cast<double>(rank);
      const double net = price - gap * weights_from(rank);
      const double kappa =
          net > 0 ? std::clamp(sum * std::sqrt(gap * (r + contrast) / net) - r, 0.0, contrast) : contrast;
      if (rank == k.dimension || !carries_layers(roots_[rank], sum, rank, kappa, true))
        return kappa / contrast;
    }
  }
  double best_stiff_theta(const Composites& k, double price) const;

  Triple roots_{}; // signed roots of the eigenvalues of −M, descending, or of N, ascending
  bool flux_ = false;
};

} // namespace rodeo
