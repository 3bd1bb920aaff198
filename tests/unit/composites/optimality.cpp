#include "composites/optimality.hpp"
#include "composites/cell_problem.hpp"
#include "helpers.hpp"
#include "mesh/box.hpp"

#include <cmath>

using namespace rodeo;
using namespace rodeo::test;

namespace {

/// Of every sign and rank, so that the cells of one batch take different ways.
Tensor random_sensitivity(Dice& dice, std::size_t dimension) {
  Spectrum spectrum = decompose(random_tensor(dice, dimension), dimension);
  const double shift = std::round(dice.between(-1.4, 1.4));
  for (double& value : spectrum.values)
    value = dice.between(0, 1) < 0.3 ? 0 : shift + std::round(dice.between(-2, 2)) / 2;
  return compose(spectrum, dimension);
}

} // namespace

TEST_CASE("optimality: four cells at once find what each finds alone") {
  const Mesh mesh = make_box(GENERATE(Box{{1, 2, 0}, {15, 13, 0}}, Box{{1, 2, 1}, {5, 5, 3}}));
  const Composites k{1, GENERATE(2.0, 1e5), mesh.dimension};
  const Regularizer h(
      Formula(GENERATE(as<std::string>(), "0.1 * theta", "0.3 * theta * (1 - theta)"), {"theta"}, "test"));
  const std::size_t cells = mesh.cell_count();
  REQUIRE(cells % quad_lanes != 0);
  DesignSpace space{mesh, k, h, {}, std::vector<std::uint8_t>(cells)};
  Design design(k.dimension, cells);
  Sensitivity sensitivity{std::vector<double>(cells), TensorField(k.dimension, cells)};
  Dice dice(5);
  for (std::size_t c = 0; c < cells; ++c) {
    space.held[c] = c % 7 == 3 ? 1 : 0;
    design.theta[c] = std::clamp(dice.between(-0.2, 1.2), 0.0, 1.0);
    design.conductivity.set(c, k.best_laminate(design.theta[c], random_sensitivity(dice, k.dimension)).conductivity);
    sensitivity.m.set(c, combine(1 / k.beta, random_sensitivity(dice, k.dimension), 0, {}));
    sensitivity.theta[c] = dice.between(-2, 2);
  }

  const LocalOptimum found = find_local_optimum(space, design, sensitivity);
  double decrease = 0;
  for (std::size_t c = 0; c < cells; ++c) {
    const Tensor a = design.conductivity.get(c);
    const Tensor m = sensitivity.m.get(c);
    const double theta = found.design.theta[c];
    const Tensor tensor = found.design.conductivity.get(c);
    if (space.is_held(c)) {
      CHECK((theta == design.theta[c] && tensor == a));
      continue;
    }
    const CellProblem<double> cell(k, a, m);
    const double price = sensitivity.theta[c];
    CHECK(theta == Approx(h.is_linear() ? cell.best_theta(k, price + h.slope(0), design.theta[c])
                                        : best_theta_with(h, cell, k, price))
                       .margin(1e-6));
    CHECK(k.contains(theta, tensor));
    const auto cost = [&](const Tensor& b) {
      return cell.freezes_fluxes() ? contract(inverse(b, k.dimension), tensors::congruence(a, m, k.dimension))
                                   : -contract(b, m);
    };
    CHECK(cost(tensor) == Approx(cell.at(k, theta).cost).epsilon(1e-5).margin(1e-5));
    decrease += mesh.measures[c] * (cost(a) - cost(tensor) + price * (design.theta[c] - theta) +
                                    h.value(design.theta[c]) - h.value(theta));
  }
  CHECK(found.expected_decrease == Approx(decrease).margin(1e-12));
}
