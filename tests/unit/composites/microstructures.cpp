#include "helpers.hpp"

#include <rodeo/microstructure.hpp>

using namespace rodeo;
using namespace rodeo::test;

namespace {

Microstructure any_microstructure(Dice& dice, std::size_t dimension) {
  Microstructure composite{dice.between(0.05, 0.95), dice.between(0.05, 0.95),
                           decompose(random_tensor(dice, dimension), dimension)};
  auto& weights = composite.weights.values;
  weights = {dice.between(0.1, 1), dice.between(0.1, 1), dimension == 3 ? dice.between(0.1, 1) : 0};
  const double sum = weights[0] + weights[1] + weights[2];
  for (double& weight : weights)
    weight /= sum;
  return composite;
}

} // namespace

TEST_CASE("microstructures: they are exactly the members of K(θ)") {
  const Composites k{GENERATE(0.5, 1e-3, 1e-6), 1, GENERATE(2U, 3U)};
  Dice dice(1);
  for (int i = 0; i < 300; ++i) {
    const Microstructure composite = any_microstructure(dice, k.dimension);
    CHECK(k.contains(composite.theta, conductivity_of(k, composite), 1e-12));
    const double theta = i % 10 == 0 ? std::round(composite.theta) : composite.theta;
    const Microstructure nearly_pure{std::pow(10, -i % 20 - 1), 1, composite.weights};
    const Tensor a = conductivity_of(k, nearly_pure);
    CHECK(std::isfinite(trace(conductivity_of(k, microstructure_of(k, nearly_pure.theta, a, a)))));
    const Tensor m = random_tensor(dice, k.dimension);
    for (const Tensor& member : {k.best_laminate(theta, m).conductivity, k.project(theta, m), k.isotropic(theta)}) {
      const Tensor gap = combine(1, conductivity_of(k, microstructure_of(k, theta, member, m)), -1, member);
      CHECK(std::sqrt(contract(gap, gap)) < 1e-8);
    }
  }
}

TEST_CASE("microstructures: the slopes are those of finite differences, and vanish at the best laminate") {
  const Composites k{0.02, 1, GENERATE(2U, 3U)};
  Mesh cell;
  cell.measures = {1};
  cell.whole.measure = 1;
  const DesignSpace space{cell, k, Regularizer(), {}, {}};
  Dice dice(2);
  for (int i = 0; i < 50; ++i) {
    const Microstructure composite = any_microstructure(dice, k.dimension);
    const Tensor m = random_tensor(dice, k.dimension);
    Sensitivity sensitivity{{0}, {k.dimension, 1}};
    sensitivity.m.set(0, m);
    const CellSlopes slopes = slopes_of(space, {composite}, sensitivity).cells[0];
    const auto slope_along = [&](const std::function<void(Microstructure&, double)>& move) {
      Microstructure ahead = composite;
      Microstructure behind = composite;
      move(ahead, 1e-6);
      move(behind, -1e-6);
      return Approx(contract(m, combine(1, conductivity_of(k, behind), -1, conductivity_of(k, ahead))) / 2e-6)
          .margin(1e-7);
    };
    CHECK(slopes.theta.slope == slope_along([](Microstructure& moved, double t) { moved.theta += t; }));
    CHECK(slopes.stiffness.slope == slope_along([](Microstructure& moved, double t) { moved.stiffness += t; }));
    CHECK(slopes.weights[1].slope == slope_along([](Microstructure& moved, double t) {
            for (double& weight : moved.weights.values)
              weight *= 1 - t;
            moved.weights.values[1] += t;
          }));
    CHECK(slopes.shears[0].slope == slope_along([&](Microstructure& moved, double t) {
            const auto [a, b, unused] = moved.weights.vectors;
            const Tensor shear{2 * a[0] * b[0], 2 * a[1] * b[1],           a[0] * b[1] + a[1] * b[0],
                               2 * a[2] * b[2], a[0] * b[2] + a[2] * b[0], a[1] * b[2] + a[2] * b[1]};
            moved.weights = decompose(combine(1, compose(moved.weights, k.dimension), t, shear), k.dimension);
          }));

    const Laminate best = k.best_laminate(composite.theta, m);
    sensitivity.theta[0] = best.slope;
    CHECK(slopes_of(space, {microstructure_of(k, composite.theta, best.conductivity, m)}, sensitivity).decrease < 1e-9);
    CHECK(slopes_of(space, {composite}, sensitivity).decrease > 1e-6);
  }
}

TEST_CASE("microstructures: plain layers have finite curvatures under slopes as steep as SI units make them") {
  Mesh cell;
  cell.measures = {1e-9};
  cell.whole.measure = 1e-9;
  const DesignSpace space{cell, {2, 390, 3}, Regularizer(), {}, {}};
  Sensitivity sensitivity{{0}, {3, 1}};
  sensitivity.m.set(0, {1e12, -1e12, 1e11, 1e10, 0, 0});
  const Microstructure layers{0.98, 0, {{0, 0, 1}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}}};
  const DesignSlopes slopes = slopes_of(space, {layers}, sensitivity);
  for (const Coordinate& shear : slopes.cells[0].shears)
    CHECK(std::isfinite(shear.curvature));
}

TEST_CASE("microstructures: the gain from leaving plain layers does not depend on how the axes in them are turned") {
  Mesh cell;
  cell.measures = {1};
  cell.whole.measure = 1;
  const DesignSpace space{cell, {0.01, 1, 3}, Regularizer(), {}, {}};
  const Tensor layers = conductivity_of(space.composites, {0.5, 1, {{0, 0, 1}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}}});
  const auto gain = [&](const Tensor& m) {
    Sensitivity sensitivity{{0}, {3, 1}};
    sensitivity.m.set(0, m);
    return slopes_of(space, {microstructure_of(space.composites, 0.5, layers, m)}, sensitivity).decrease;
  };
  CHECK(gain({1, 1, 1, 0.01, 0, 0}) == close_to(gain({2, 0, 0, 0.01, 0, 0}), 1e-9));
}
