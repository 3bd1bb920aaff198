#include "composites/spectrum.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/microstructure.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// Where the sensitivity passes through 0, the curvature does not. It has this share of its cell's and of the mean
/// size.
constexpr double least_size = 0.03;
/// Stands for a weight of 0 in a divisor, and leaves the quotient finite in any units.
constexpr double no_weight = 1e-40;

/// The formula of Microstructure, axis by axis.
struct Eigenvalues {
  Eigenvalues(const Composites& k, const Microstructure& composite)
      : reference(k.alpha * std::pow(k.beta / k.alpha, composite.stiffness)) {
    const auto& m = composite.weights.values;
    const double swapped_mean = k.arithmetic_mean(1 - composite.theta);
    for (std::size_t i = 0; i < k.dimension; ++i) {
      rests[i] = m[(i + 1) % 3] + m[(i + 2) % 3]; // 1 − m would cancel.
      divisors[i] = reference * rests[i] + m[i] * swapped_mean;
      values[i] = (reference * rests[i] * k.arithmetic_mean(composite.theta) + m[i] * k.alpha * k.beta) / divisors[i];
    }
  }

  double reference;
  std::array<double, 3> rests{};
  std::array<double, 3> divisors{};
  std::array<double, 3> values{};
};

/// In the logarithm of an eigenvalue, the function curves like its slope there plus `least`, as an energy does.
CellSlopes slopes_in_cell(const Composites& k, const Microstructure& composite, const Tensor& m, double least) {
  const std::size_t d = k.dimension;
  const double gap = k.beta - k.alpha;
  const auto& [weights, axes] = composite.weights;
  const Eigenvalues lambda(k, composite);
  const double spread = composite.theta * (1 - composite.theta) * gap * gap * lambda.reference;
  const auto by_weights = [&](std::size_t i, std::size_t j) {
    return -spread / (lambda.divisors[i] * lambda.divisors[j]);
  };
  const auto entry = [&](std::size_t i, std::size_t j) {
    return tensors::dot(axes[i], tensors::times(m, axes[j], d), d);
  };
  const std::array diagonal{entry(0, 0), entry(1, 1), d == 3 ? entry(2, 2) : 0};
  const auto size = [&](std::size_t i) { return 2 * (least + std::abs(diagonal[i]) * lambda.values[i]); };
  const auto along = [&](const auto& rate, double below, double above) {
    Coordinate coordinate{0, 0, below, above};
    for (std::size_t i = 0; i < d; ++i) {
      coordinate.slope -= diagonal[i] * rate(i);
      coordinate.curvature += size(i) * std::pow(rate(i) / lambda.values[i], 2);
    }
    return coordinate;
  };

  CellSlopes slopes;
  slopes.theta = along(
      [&](std::size_t i) {
        return -gap * (lambda.reference * lambda.rests[i] + weights[i] * lambda.values[i]) / lambda.divisors[i];
      },
      composite.theta, 1 - composite.theta);
  slopes.stiffness = along([&, range = std::log(k.beta / k.alpha)](
                               std::size_t i) { return -range * by_weights(i, i) * weights[i] * lambda.rests[i]; },
                           composite.stiffness, 1 - composite.stiffness);
  for (std::size_t j = 0; j < d; ++j)
    slopes.weights[j] =
        along([&](std::size_t i) { return by_weights(i, i) * (i == j ? lambda.rests[i] : -weights[i]); },
              weights[j] / std::max(lambda.rests[j], no_weight), 1);
  for (std::size_t s = 0; s < 2 * d - 3; ++s) {
    const auto [i, j] = shear_axes[s];
    const double rate = by_weights(i, j);
    const double room = (weights[i] + weights[j]) / 2;
    // A turn that keeps the weights at 0 or more also moves some from the larger to the smaller.
    const double bend = std::abs(slopes.weights[i].slope - slopes.weights[j].slope) / std::max(room, no_weight);
    slopes.shears[s] = {-2 * entry(i, j) * rate,
                        (size(i) + size(j)) * rate * rate / (lambda.values[i] * lambda.values[j]) + bend, room, room};
  }
  return slopes;
}

double predicted_decrease(const CellSlopes& cell, double price, std::size_t dimension) {
  double decrease = -(cell.theta.slope + price) * cell.theta.step(price) - cell.stiffness.slope * cell.stiffness.step();
  const auto d = static_cast<double>(dimension);
  for (std::size_t i = 0; i < 3; ++i) // The d lines through the weights span d − 1 directions.
    decrease -=
        (d - 1) / d * cell.weights[i].slope * cell.weights[i].step() + cell.shears[i].slope * cell.shears[i].step();
  return decrease / 2;
}

} // namespace

Tensor conductivity_of(const Composites& k, const Microstructure& composite) {
  if (composite.theta <= 0 || composite.theta >= 1)
    return k.isotropic(composite.theta);
  return compose({Eigenvalues(k, composite).values, composite.weights.vectors}, k.dimension);
}

void align_free_axes(Spectrum& weights, const Tensor& m, std::size_t dimension) {
  const auto ties = [&](std::size_t i, std::size_t j) {
    return std::abs(weights.values[i] - weights.values[j]) < 1e-12;
  };
  if (ties(0, 1) && ties(0, dimension - 1)) {
    weights.vectors = decompose(m, dimension).vectors;
    return;
  }
  for (const auto& [i, j] : shear_axes)
    if (dimension == 3 && ties(i, j)) {
      const Point u = weights.vectors[i];
      const Point v = weights.vectors[j];
      const auto plane =
          tensors::plane_axes(dot(u, tensors::times(m, u)), dot(v, tensors::times(m, v)), dot(u, tensors::times(m, v)))
              .vectors;
      weights.vectors[i] = sum(scaled(u, plane[0][0]), scaled(v, plane[0][1]));
      weights.vectors[j] = sum(scaled(u, plane[1][0]), scaled(v, plane[1][1]));
    }
}

Microstructure microstructure_of(const Composites& k, double theta, const Tensor& conductivity, const Tensor& m) {
  constexpr double rounding = 1e-10;
  const auto width_at = [&](double t) { return k.arithmetic_mean(t) - k.harmonic_mean(t); };
  // A mixture conducts less than the arithmetic mean in some direction, unless rounding hides that.
  const double shortfall = static_cast<double>(k.dimension) * k.arithmetic_mean(theta) - trace(conductivity);
  const bool is_pure = std::min(width_at(theta), shortfall) <= rounding * k.arithmetic_mean(theta);
  const double mixed = is_pure ? 0.5 : theta;
  // A single flux gives M an eigenvalue of 0, whose sign must not be left to rounding.
  const Tensor wish =
      combine(1, m, rounding * std::sqrt(contract(m, m)), {1, 1, 0, k.dimension == 3 ? 1.0 : 0.0, 0, 0});
  Microstructure composite{theta, 1,
                           decompose(is_pure ? k.best_laminate(mixed, wish).conductivity : conductivity, k.dimension)};
  const double noise = 1e-13 * k.arithmetic_mean(mixed) / width_at(mixed); // It must not choose the stiffness.
  // Each weight is c x / (c x + y), and c makes their sum 1.
  std::array<double, 3> x{0, 0, 0};
  std::array<double, 3> y{1, 1, 1};
  for (std::size_t i = 0; i < k.dimension; ++i) {
    double place = std::clamp((composite.weights.values[i] - k.harmonic_mean(mixed)) / width_at(mixed), 0.0, 1.0);
    place = std::abs(place - std::round(place)) < noise ? std::round(place) : place;
    x[i] = 1 - place;
    y[i] = place * k.arithmetic_mean(1 - mixed);
  }
  composite.weights.values = x;
  align_free_axes(composite.weights, m, k.dimension);
  // Plain layers lie on both faces. Where conduction along them does harm, the way on is along the soft one.
  for (std::size_t i = 1; i < k.dimension; ++i)
    if (const auto& axis = composite.weights.vectors[i]; tensors::dot(axis, tensors::times(wish, axis)) < 0)
      composite.stiffness = 0;
  double c = composite.stiffness > 0 ? k.beta : k.alpha;
  if (!is_pure && (y[0] > 0 || x[1] > 0)) {
    const double pairs = x[0] * x[1] * y[2] + x[0] * y[1] * x[2] + y[0] * x[1] * x[2];
    const double triple = x[0] * x[1] * x[2];
    const double product = y[0] * y[1] * y[2];
    c = pairs > 0 ? std::min(k.beta, std::sqrt(product / pairs)) : k.beta;
    for (double step = c; step > 1e-14 * c; c -= step) // Newton's method, from above on a convex function
      step = std::max(0.0, (c * c * (pairs + 2 * c * triple) - product) / (2 * c * (pairs + 3 * c * triple)));
    c = std::clamp(c, k.alpha, k.beta);
    composite.stiffness = std::log(c / k.alpha) / std::log(k.beta / k.alpha);
  }
  std::array<double, 3>& weights = composite.weights.values;
  for (std::size_t i = 0; i < 3; ++i)
    weights[i] = c * x[i] / (c * x[i] + y[i]);
  const double sum = weights[0] + weights[1] + weights[2];
  for (double& weight : weights)
    weight /= sum;
  return composite;
}

DesignSlopes slopes_of(const DesignSpace& space, const std::vector<Microstructure>& design,
                       const Sensitivity& sensitivity, double least_scale) {
  const Composites& k = space.composites;
  const Regularizer& h = space.regularizer;
  const auto mean_of = [&](const auto& density) {
    return integral_over(space.mesh, [&](std::size_t c) { return space.is_held(c) ? 0 : density(c); }) /
           space.mesh.whole.measure;
  };
  const auto cost_of_theta = [&](std::size_t c) {
    return std::abs(sensitivity.theta[c]) + std::abs(h.slope(std::clamp(design[c].theta, 0.01, 0.99)));
  };
  std::vector<double> sizes(design.size());
  const double mean_size = mean_of([&](std::size_t c) {
    return sizes[c] = tensors::energy_norm(conductivity_of(k, design[c]), sensitivity.m.get(c), k.dimension) +
                      cost_of_theta(c);
  });
  const double floor = std::max(least_size * mean_size, least_scale / space.mesh.whole.measure - mean_size);
  DesignSlopes slopes{std::vector<CellSlopes>(design.size()), mean_size};
  const double mean_slope = mean_of([&](std::size_t c) {
    CellSlopes& cell = slopes.cells[c];
    cell = slopes_in_cell(k, design[c], sensitivity.m.get(c), least_size * sizes[c] + floor + cost_of_theta(c));
    cell.theta.slope += sensitivity.theta[c] + h.slope(design[c].theta);
    return std::abs(cell.theta.slope);
  });

  std::vector<double> stepped(design.size());
  std::ranges::transform(design, stepped.begin(), &Microstructure::theta);
  const auto respond = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
    for (std::size_t c = begin; c < end; ++c)
      theta[c] = design[c].theta + slopes.cells[c].theta.step(price);
  };
  slopes.price = space.meet_volume(respond, 0, mean_slope, stepped);
  slopes.decrease = space.mesh.whole.measure * mean_of([&](std::size_t c) {
                      return predicted_decrease(slopes.cells[c], slopes.price, k.dimension);
                    });
  return slopes;
}

} // namespace rodeo
