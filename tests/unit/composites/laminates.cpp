#include "composites/cell_problem.hpp"
#include "helpers.hpp"

#include <cmath>

using namespace rodeo;
using namespace rodeo::test;

namespace {

/// The paper's inequalities, as printed, for eigenvalues between the two means.
bool obeys_the_bounds(const Composites& k, double theta, const Triple& lambda) {
  const double low = 1 / (theta / k.alpha + (1 - theta) / k.beta);
  const double high = theta * k.alpha + (1 - theta) * k.beta;
  const auto others = static_cast<double>(k.dimension - 1);
  double soft = 0;
  double stiff = 0;
  for (std::size_t i = 0; i < k.dimension; ++i) {
    soft += 1 / (lambda[i] - k.alpha);
    stiff += 1 / (k.beta - lambda[i]);
  }
  return soft <= (1 + 1e-12) * (1 / (low - k.alpha) + others / (high - k.alpha)) &&
         stiff <= (1 + 1e-12) * (1 / (k.beta - low) + others / (k.beta - high));
}

std::vector<Triple> admissible_grid(const Composites& k, double theta) {
  const double low = k.harmonic_mean(theta);
  if (theta == 0 || theta == 1)
    return {{low, low, low}};
  const int steps = k.dimension == 2 ? 300 : 50;
  const auto at = [&](int i) { return low + (k.arithmetic_mean(theta) - low) * i / steps; };
  std::vector<Triple> grid;
  for (int a = 0; a <= steps; ++a)
    for (int b = 0; b <= steps; ++b)
      for (int c = 0; c <= (k.dimension == 3 ? steps : 0); ++c)
        if (const Triple lambda{at(a), at(b), at(c)}; obeys_the_bounds(k, theta, lambda))
          grid.push_back(lambda);
  return grid;
}

Tensor rotated(const Triple& values, Dice& dice, std::size_t dimension) {
  Spectrum spectrum = decompose(random_tensor(dice, dimension), dimension);
  spectrum.values = values;
  return compose(spectrum, dimension);
}

std::vector<Triple> test_spectra(Dice& dice) {
  std::vector<Triple> spectra{{0, 0, 0},  {-1, -1, -1}, {1, 1, 1},   {-1, 0, 0}, {0, 1, 0},
                              {-1, 1, 0}, {-1, -1, 0},  {1, 1, 0.2}, {-1, 1, 1}, {-1, -1, 1}};
  for (int i = 0; i < 8; ++i)
    for (const auto& [low, high] : {std::pair(-1.0, -0.3), std::pair(0.3, 1.0), std::pair(-1.0, 1.0)})
      spectra.push_back({dice.between(low, high), dice.between(low, high), dice.between(low, high)});
  return spectra;
}

Composites each_material_pair() {
  const auto dimension = GENERATE(as<std::size_t>(), 2, 3);
  const double beta = GENERATE(2.0, 50.0);
  return {1, beta, dimension};
}

} // namespace

TEST_CASE("laminates: the decomposition rebuilds its tensor, with close eigenvalues too") {
  Dice dice(1);
  for (const std::size_t d : {2, 3})
    for (const Triple& values : test_spectra(dice))
      for (const double gap : {0.0, 1e-13, 1e-8}) {
        const Tensor tensor = rotated({values[0] + gap, values[1], values[2]}, dice, d);
        const Spectrum spectrum = decompose(tensor, d);
        const Tensor error = combine(1, compose(spectrum, d), -1, tensor);
        CHECK(contract(error, error) < 1e-28);
        CHECK(spectrum.values[0] ==
              Approx(std::min({values[0] + gap, values[1], values[d - 1]})).margin(1e-14).epsilon(0));
      }
}

TEST_CASE("laminates: the best one is admissible and beats brute force over the bounds") {
  const Composites k = each_material_pair();
  const double theta = GENERATE(0.0, 0.05, 0.4, 0.9, 1.0);
  const std::vector<Triple> grid = admissible_grid(k, theta);
  Dice dice(2);
  for (const Triple& mu : test_spectra(dice)) {
    const Tensor m = rotated(mu, dice, k.dimension);
    const Laminate best = k.best_laminate(theta, m);
    double brute = -HUGE_VAL;
    for (const Triple& lambda : grid)
      brute = std::max(brute, mu[0] * lambda[0] + mu[1] * lambda[1] + (k.dimension == 3 ? mu[2] * lambda[2] : 0));
    CHECK(contract(best.conductivity, m) >= brute - 1e-10);
    CHECK(contract(best.conductivity, m) == Approx(best.value).margin(1e-12));
    CHECK(k.contains(theta, best.conductivity));
    if (theta > 0 && theta < 1) {
      CHECK(obeys_the_bounds(k, theta, decompose(best.conductivity, k.dimension).values));
      const double rise = k.best_laminate(theta + 1e-6, m).value - k.best_laminate(theta - 1e-6, m).value;
      CHECK(best.slope == Approx(rise / 2e-6).margin(1e-6));
    }
  }
}

TEST_CASE("laminates: the projection is admissible, and no grid point is nearer") {
  const Composites k = each_material_pair();
  const double theta = GENERATE(0.05, 0.5, 0.95);
  const std::vector<Triple> grid = admissible_grid(k, theta);
  Dice dice(3);
  for (int trial = 0; trial < 40; ++trial) {
    const double reach = (k.arithmetic_mean(theta) - k.harmonic_mean(theta)) * (trial % 2 == 0 ? 0.7 : 30);
    const Tensor target = combine(1, k.isotropic(theta), reach, random_tensor(dice, k.dimension));
    const Triple p = decompose(target, k.dimension).values;
    const Tensor nearest = k.project(theta, target);
    const Tensor offset = combine(1, nearest, -1, target);
    double brute = HUGE_VAL;
    for (const Triple& x : grid)
      brute = std::min(brute, std::hypot(x[0] - p[0], x[1] - p[1], k.dimension == 3 ? x[2] - p[2] : 0));
    CHECK(std::sqrt(contract(offset, offset)) <= brute * (1 + 1e-10));
    CHECK(obeys_the_bounds(k, theta, decompose(nearest, k.dimension).values));
    CHECK(k.contains(theta, target) == (contract(offset, offset) < 1e-18));
  }
}

TEST_CASE("laminates: a cell's closed-form optimum beats brute force in the tensor and in theta") {
  const Composites k = each_material_pair();
  const std::vector<Triple> grid = admissible_grid(k, 0.4);
  const Regularizer wavy(Formula("0.2 * sin(9 * theta)", {"theta"}, "test"));
  Dice dice(4);
  for (const Triple& mu : test_spectra(dice)) {
    const CellProblem<double> cell(k, k.isotropic(1), rotated(mu, dice, k.dimension));
    for (const Triple& lambda : grid) {
      double cost = 0;
      for (std::size_t i = 0; i < k.dimension; ++i)
        cost += cell.freezes_fluxes() ? mu[i] / lambda[i] : -mu[i] * lambda[i];
      if (cost < cell.at(k, 0.4).cost - 1e-10)
        FAIL("a grid point costs " << cost);
    }
    for (const double where : {0.02, 0.3, 0.6, 0.97}) {
      const double price = -cell.at(k, where).slope * dice.between(0.9, 1.1);
      const auto cost = [&](double theta) { return cell.at(k, theta).cost + price * theta; };
      double plain = HUGE_VAL;
      double regularized = HUGE_VAL;
      for (int i = 0; i <= 1000; ++i) {
        plain = std::min(plain, cost(i / 1000.0));
        regularized = std::min(regularized, cost(i / 1000.0) + wavy.value(i / 1000.0));
      }
      CHECK(cost(cell.best_theta(k, price, 0.5)) <= plain + 1e-10);
      const double theta = best_theta_with(wavy, cell, k, price);
      CHECK(cost(theta) + wavy.value(theta) <= regularized + 1e-10);
    }
  }
}
