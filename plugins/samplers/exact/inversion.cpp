// P(X > t) = (1/2πi) ∫ φ(s) exp(−st) ds / s, along a hyperbola through the saddle point that ends 20° off the vertical.
// The trapezoidal rule converges geometrically there.
#include "inversion.hpp"

#include <rodeo/error.hpp>

#include <cmath>
#include <numbers>
#include <numeric>

namespace rodeo::samplers {

QuadraticLaw::QuadraticLaw(std::vector<double> b, std::vector<double> q)
    : b_(std::move(b)), q_(std::move(q)), mean_(std::accumulate(q_.begin(), q_.end(), 0.0)) {}

double QuadraticLaw::end(double side) const {
  double vertex = 0;
  for (std::size_t j = 0; j < q_.size(); ++j) {
    if (side * q_[j] > 0 || (q_[j] == 0 && b_[j] != 0))
      return side * HUGE_VAL;
    vertex -= q_[j] == 0 ? 0 : b_[j] * b_[j] / (4 * q_[j]);
  }
  return vertex;
}

/// log(φ(s) exp(−st)). The factors are multiplied before the logarithm is taken, with their turns around 0 counted.
QuadraticLaw::Complex QuadraticLaw::exponent(Complex s, double t) const {
  Complex product = 1;
  Complex logarithm = 0;
  Complex shift = -t;
  for (std::size_t j = 0; j < q_.size(); ++j) {
    const Complex factor = 1.0 - 2 * q_[j] * s;
    shift += s * std::conj(factor) * (b_[j] * b_[j] / (2 * std::norm(factor)));
    const bool was_up = product.imag() >= 0;
    product *= factor;
    if (was_up != (product.imag() >= 0) && was_up == (factor.imag() > 0))
      logarithm += Complex(0, was_up ? 2 * std::numbers::pi : -2 * std::numbers::pi);
    if (const double size = std::norm(product); size > 1e100 || size < 1e-100) {
      logarithm += std::log(size) / 2;
      product /= std::sqrt(size);
    }
  }
  const double angle = std::atan2(product.imag() == 0 ? 0.0 : product.imag(), product.real());
  return s * shift - (logarithm + Complex(std::log(std::norm(product)) / 2, angle)) / 2.0;
}

/// The first two derivatives of the integrand's logarithm, on the real axis.
std::pair<double, double> QuadraticLaw::slopes(double s, double t) const {
  std::pair sums{-t - 1 / s, 1 / (s * s)};
  for (std::size_t j = 0; j < q_.size(); ++j) {
    const double r = 1 / (1 - 2 * q_[j] * s);
    sums.first += q_[j] * r + b_[j] * b_[j] * s * (1 - q_[j] * s) * r * r;
    sums.second += (2 * q_[j] * q_[j] + b_[j] * b_[j] * r) * r * r;
  }
  return sums;
}

double QuadraticLaw::saddle(double t) const {
  const double side = t >= mean_ ? 1 : -1;
  double near = 0;
  double far = 1e20;
  for (const double q : q_)
    far = side * q > 0 ? std::min(far, side / (2 * q)) : far;
  double x = std::min(1.0, far / 2);
  for (int step = 0; step < 200; ++step) {
    const auto [slope, bend] = slopes(side * x, t);
    if (slope * slope < 0.01 * bend) // Any point near the saddle will do.
      break;
    (side * slope > 0 ? far : near) = x;
    x -= side * slope / bend;
    x = x > near && x < far ? x : (near + far) / 2;
  }
  return side * x;
}

std::vector<QuadraticLaw::Node> QuadraticLaw::contour(double t) const {
  constexpr double step = 0.08;
  constexpr double lean = 0.36; // tan 20°
  const double start = saddle(t);
  const double width = 1 / std::sqrt(slopes(start, t).second);
  const auto point = [&](double u, double side) {
    return start + width * Complex(side * lean * (std::cosh(u) - 1), std::sinh(u));
  };
  const double peak = exponent(start, t).real();
  // The integrand dies away on one side and grows on the other. Which is which can change far out, so both are tried.
  const double first_side = exponent(point(3, 1), t).real() < exponent(point(3, -1), t).real() ? 1 : -1;
  for (const double side : {first_side, -first_side}) {
    std::vector<Node> nodes;
    for (int k = 0; k < 1200; ++k) {
      const double u = step * k;
      const Complex s = point(u, side);
      const Complex term =
          std::exp(exponent(s, t) - peak) * Complex(std::cosh(u), -side * lean * std::sinh(u)) * start / s;
      if (!(std::norm(term) < 1e6))
        break;
      nodes.push_back(
          {s, term * (std::exp(peak) * (k == 0 ? 0.5 : 1) * step * width / (std::numbers::pi * std::abs(start)))});
      if (std::norm(term) < 1e-28)
        return nodes;
    }
  }
  throw Error("the inversion of the loss's law did not converge. Use the sampler sobol.");
}

QuadraticLaw::Tail QuadraticLaw::tail(double t) const {
  Tail sums;
  for (const auto& [s, weight] : contour(t)) {
    sums.probability += weight.real();
    sums.excess += (t >= mean_ ? 1 : -1) * (weight / s).real();
  }
  return sums;
}

Block QuadraticLaw::tail_moments(double t) const {
  // Under the tilted law y_j has the mean s b_j r and the variance r, with r = 1 / (1 − 2 q_j s).
  const std::vector<Node> nodes = contour(t);
  Block means(2 * nodes.size(), q_.size() + 1);
  Block weighted = means;
  std::vector<double> variances(q_.size() + 1);
  for (std::size_t k = 0; k < nodes.size(); ++k)
    for (std::size_t j = 0; j <= q_.size(); ++j) {
      const auto& [s, weight] = nodes[k];
      const Complex r = j == 0 ? 0 : 1.0 / (1.0 - 2 * q_[j - 1] * s);
      const Complex m = j == 0 ? 1 : s * b_[j - 1] * r;
      means(2 * k, j) = m.real();
      means(2 * k + 1, j) = -m.imag();
      weighted(2 * k, j) = (weight * m).real();
      weighted(2 * k + 1, j) = (weight * m).imag();
      variances[j] += (weight * r).real();
    }
  Block moments = inner_products(weighted, means);
  for (std::size_t j = 0; j < variances.size(); ++j)
    moments(j, j) += variances[j];
  return moments;
}

} // namespace rodeo::samplers
