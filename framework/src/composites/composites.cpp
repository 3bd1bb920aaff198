#include "composites/faces.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// The set of x in [low, high]^d with Σ 1/x_i ≤ bound: either face's inequality, in its own coordinates.
struct Face {
  double low;
  double high;
  double bound;
  std::size_t dimension;

  double excess(const Triple& x) const {
    double sum = 0;
    for (std::size_t i = 0; i < dimension; ++i)
      sum += 1 / std::clamp(x[i], low, high);
    return sum - bound;
  }

  /// Solves x²(x − p) = multiplier within the bounds, by Newton's method from above.
  double pushed(double p, double multiplier) const {
    if (high * high * (high - p) <= multiplier)
      return high;
    if (low * low * (low - p) >= multiplier)
      return low;
    double x = std::min(high, p > 0 ? p + multiplier / (p * p) : std::sqrt(multiplier / std::abs(p)));
    for (double step = x; step > 1e-9 * x; x -= step)
      step = (x * x * (x - p) - multiplier) / (x * (3 * x - 2 * p));
    return x;
  }

  /// The nearest point to p, which violates the inequality.
  Triple nearest(const Triple& p) const {
    double below = HUGE_VAL;
    double above = 0;
    for (std::size_t i = 0; i < dimension; ++i)
      if (p[i] < high) {
        const double start = std::max(p[i], low);
        below = std::min(below, start * start * (start - p[i]));
        above = std::max(above, high * high * (high - p[i]));
      }
    Triple x{};
    double multiplier = below;
    for (int step = 0; step < 200; ++step) {
      double slope = 0;
      for (std::size_t i = 0; i < dimension; ++i) {
        x[i] = pushed(p[i], multiplier);
        if (x[i] < high && (x[i] > low || step == 0))
          slope += 1 / (x[i] * x[i] * x[i] * (3 * x[i] - 2 * p[i]));
      }
      const double miss = excess(x);
      (miss > 0 ? below : above) = multiplier;
      if (std::abs(miss) <= 1e-14 * bound || above - below <= 1e-15 * above)
        break;
      multiplier += miss / slope;
      if (!(multiplier > below && multiplier < above))
        multiplier = (below + above) / 2;
    }
    return x;
  }
};

double across_layers(const Composites& k, double theta) { return face_eigenvalue(k, theta, 1.0, 1.0).value; }

Face soft_face(const Composites& k, double theta) {
  const double low = across_layers(k, theta) - k.alpha;
  const double high = (1 - theta) * (k.beta - k.alpha);
  return {low, high, 1 / low + static_cast<double>(k.dimension - 1) / high, k.dimension};
}

Face stiff_face(const Composites& k, double theta) {
  const double low = theta * (k.beta - k.alpha);
  const double high = k.beta - across_layers(k, theta);
  return {low, high, 1 / high + static_cast<double>(k.dimension - 1) / low, k.dimension};
}

Triple shifted(const Triple& values, double sign, double origin) {
  return {origin + sign * values[0], origin + sign * values[1], origin + sign * values[2]};
}

/// Near a pure material K(θ) is smaller than rounding can resolve.
bool is_a_point(const Composites& k, double theta) {
  return k.arithmetic_mean(theta) - k.harmonic_mean(theta) <= 1e-13 * k.beta;
}

} // namespace

Tensor Composites::isotropic(double theta) const {
  const auto d = static_cast<double>(dimension);
  const double high = arithmetic_mean(theta);
  const double value = high - (high - across_layers(*this, theta)) / d;
  return {value, value, 0, dimension == 3 ? value : 0, 0, 0};
}

Laminate Composites::best_laminate(double theta, const Tensor& m) const {
  Spectrum spectrum = decompose(m, dimension);
  const Triple mu = spectrum.values;
  const bool soft = mu[0] < 0;
  Triple roots{};
  for (std::size_t i = 0; i < dimension; ++i)
    roots[i] = signed_root(soft ? -mu[i] : mu[i]);
  const double kappa = (beta - alpha) * (soft ? theta / alpha : (theta - 1) / beta);
  const double side = soft ? 1 : -1;
  const Triple weights = lamination_weights(roots, dimension, kappa, side);

  Laminate laminate;
  Spectrum drift = spectrum;
  for (std::size_t i = 0; i < dimension; ++i) {
    const Eigenvalue lambda = face_eigenvalue(*this, theta, weights[i], side);
    spectrum.values[i] = lambda.value;
    drift.values[i] = lambda.slope;
    laminate.value += mu[i] * lambda.value;
    laminate.slope += mu[i] * lambda.slope;
  }
  laminate.conductivity = compose(spectrum, dimension);
  laminate.drift = compose(drift, dimension);
  return laminate;
}

Tensor Composites::project(double theta, const Tensor& tensor) const {
  if (is_a_point(*this, theta))
    return isotropic(theta);
  Spectrum spectrum = decompose(tensor, dimension);
  const Triple lambda = spectrum.values;
  const double lowest = harmonic_mean(theta);
  const double highest = arithmetic_mean(theta);
  // Between the two means at most one face is violated, and each face lies inside the other's inequality.
  if (const Face soft = soft_face(*this, theta); soft.excess(shifted(lambda, 1, -alpha)) > 0)
    spectrum.values = shifted(soft.nearest(shifted(lambda, 1, -alpha)), 1, alpha);
  else if (const Face stiff = stiff_face(*this, theta); stiff.excess(shifted(lambda, -1, beta)) > 0)
    spectrum.values = shifted(stiff.nearest(shifted(lambda, -1, beta)), -1, beta);
  else if (lambda[0] >= lowest && lambda[dimension - 1] <= highest)
    return tensor;
  for (double& value : spectrum.values)
    value = std::clamp(value, lowest, highest);
  return compose(spectrum, dimension);
}

bool Composites::contains(double theta, const Tensor& tensor, double tolerance) const {
  if (!(theta >= 0 && theta <= 1))
    return false;
  const Triple lambda = decompose(tensor, dimension).values;
  const double slack = tolerance * beta;
  if (!(lambda[0] >= harmonic_mean(theta) - slack && lambda[dimension - 1] <= arithmetic_mean(theta) + slack))
    return false;
  if (is_a_point(*this, theta))
    return true;
  const auto holds = [&](const Face& face, const Triple& x) { return face.excess(x) <= 1e-14 * face.bound; };
  return arithmetic_mean(theta) - harmonic_mean(theta) <= slack ||
         (holds(soft_face(*this, theta), shifted(lambda, 1, slack - alpha)) &&
          holds(stiff_face(*this, theta), shifted(lambda, -1, slack + beta)));
}

} // namespace rodeo
