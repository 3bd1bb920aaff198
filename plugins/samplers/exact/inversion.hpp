#pragma once

#include <rodeo/block.hpp>

#include <complex>

namespace rodeo::samplers {

/// X = Σ b_j y_j + q_j y_j² for independent standard normal y_j, scaled so that its variance is 1.
class QuadraticLaw {
public:
  QuadraticLaw(std::vector<double> b, std::vector<double> q);

  double mean() const { return mean_; }
  /// Where the law ends on this side (+1 or −1); infinite if it does not.
  double end(double side) const;

  /// The event beyond t, seen from the mean: X > t for t ≥ mean, else X < t. It keeps its digits however rare it is.
  struct Tail {
    double probability = 0;
    double excess = 0; ///< E[|X − t|] over the event
  };
  Tail tail(double t) const;
  /// E[z zᵀ] over the same event, for z = (1, y).
  Block tail_moments(double t) const;

private:
  using Complex = std::complex<double>;
  /// A tail's integral of g is the real part of Σ weight g(s).
  struct Node {
    Complex s;
    Complex weight;
  };

  Complex exponent(Complex s, double t) const;
  std::pair<double, double> slopes(double s, double t) const;
  double saddle(double t) const;
  std::vector<Node> contour(double t) const;

  std::vector<double> b_;
  std::vector<double> q_;
  double mean_ = 0;
};

} // namespace rodeo::samplers
