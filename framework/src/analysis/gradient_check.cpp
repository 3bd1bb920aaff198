#include "analysis/gradient_check.hpp"

#include "mesh/geometry.hpp"
#include "optimize/merit.hpp"

#include <fmt/format.h>

#include <cmath>

namespace rodeo {
namespace {

constexpr double differencing_tolerance = 1e-13;

/// A smooth field in [−1, 1] without symmetry. Noise from cell to cell would average out of the risk.
double wave(const Mesh& mesh, std::size_t cell, std::size_t which) {
  const Point point = centre(mesh, cell);
  double angle = 0.9 * static_cast<double>(which);
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis)
    angle += (2.1 + static_cast<double>((which + 2 * axis) % 5)) * (point[axis] - mesh.whole.low[axis]) /
             (mesh.whole.high[axis] - mesh.whole.low[axis]);
  return std::sin(angle);
}

Tensor tensor_wave(const Mesh& mesh, std::size_t cell, std::size_t which) {
  Tensor tensor{};
  for (std::size_t i = 0; i < (mesh.dimension == 2 ? 3 : 6); ++i)
    tensor[i] = wave(mesh, cell, which + i);
  return tensor;
}

/// It tests the function that a run would minimise from this design: with its smoothing, tiles and penalty.
class GradientCheck {
public:
  explicit GradientCheck(const DiscreteProblem& problem)
      : mesh_(problem.mesh), third_(problem.third), evaluator_(problem), merit_(problem, evaluator_) {
    const Composites& k = problem.space.composites;
    Design design(mesh_.dimension, mesh_.cell_count());
    for (std::size_t c = 0; c < design.theta.size(); ++c) {
      const double theta = design.theta[c] = 0.5 + 0.2 * wave(mesh_, c, 0);
      design.conductivity.set(
          c, combine(0.7, k.isotropic(theta), 0.3, k.best_laminate(theta, tensor_wave(mesh_, c, 1)).conductivity));
    }
    start_from(std::move(design), problem.aids.tiles);
    if (state_.is_off_tiles())
      start_from(merit_.tiling().averaged(state_.design), true);
    // A peak without smoothed losses smooths only its direction, which is no function's derivative.
    if (state_.evaluation.smoothed_peaks == state_.evaluation.losses)
      evaluator_.smooth_anew(state_.design, state_.evaluation, {});
    sensitivity_ = merit_.completed(state_, state_.design,
                                    evaluator_.differentiate(state_.design, state_.evaluation, differencing_tolerance));
  }

  TaylorTest along(bool theta) {
    const Design& base = state_.design;
    Sensitivity direction{std::vector<double>(base.theta.size()), {mesh_.dimension, base.theta.size()}};
    for (std::size_t c = 0; c < base.theta.size(); ++c) {
      const Tensor a = base.conductivity.get(c);
      if (theta)
        direction.theta[c] = third_.contain(c) ? 0 : 0.4 + 0.6 * wave(mesh_, c, 7);
      else
        direction.m.set(c, combine(0.5, a, decompose(a, mesh_.dimension).values[0], tensor_wave(mesh_, c, 8)));
    }
    if (state_.is_on_tiles)
      merit_.tiling().average(direction);
    TaylorTest test{theta ? "theta" : "conductivity", 0, {}, {}, 0};
    double size = 0;
    for (std::size_t c = 0; c < base.theta.size(); ++c) {
      const double density =
          sensitivity_.theta[c] * direction.theta[c] - contract(sensitivity_.m.get(c), direction.m.get(c));
      test.slope += mesh_.measures[c] * density;
      size += mesh_.measures[c] * std::abs(density);
    }
    test.slope = mesh_.ranks->sum_of(test.slope);
    const double value = value_of(base, state_.evaluation);
    test.noise = 1e-12 * (std::abs(value) + mesh_.ranks->sum_of(size));
    // Kinks of a sampled risk can spoil the order of one step. Smaller steps cross fewer of them.
    for (int k = 0; k < 7 || (k < 10 && !test.passes()); ++k) {
      const double step = test.steps.emplace_back(0.1 / std::pow(4, k));
      Design moved = base;
      for (std::size_t c = 0; c < base.theta.size(); ++c) {
        moved.theta[c] += step * direction.theta[c];
        moved.conductivity.set(c, combine(1, base.conductivity.get(c), step, direction.m.get(c)));
      }
      const Evaluation evaluation =
          evaluator_.evaluate(moved, state_.evaluation.states, differencing_tolerance, state_.evaluation.smoothing);
      test.remainders.push_back(std::abs(value_of(moved, evaluation) - value - step * test.slope));
    }
    return test;
  }

private:
  void start_from(Design design, bool may_use_tiles) {
    state_ = {};
    state_.may_use_tiles = may_use_tiles;
    state_.design = std::move(design);
    state_.evaluation = evaluator_.evaluate(state_.design, {}, differencing_tolerance);
    merit_.adapt_to(state_);
  }

  /// Without the regularizer, like the sensitivity.
  double value_of(const Design& design, const Evaluation& evaluation) {
    return merit_.value(state_, design, evaluation) - (evaluation.objective - evaluation.risk);
  }

  const Mesh& mesh_;
  const ThirdMaterials& third_; // They have no θ to change.
  Evaluator evaluator_;
  Merit merit_;
  RunState state_;
  Sensitivity sensitivity_;
};

} // namespace

double TaylorTest::order(std::size_t i) const {
  return i == 0 || remainders[i] <= noise || remainders[i - 1] <= noise
             ? NAN
             : std::log(remainders[i - 1] / remainders[i]) / std::log(steps[i - 1] / steps[i]);
}

bool TaylorTest::passes() const {
  // A wrong gradient leaves a first-order term, which the smallest steps show.
  const std::size_t last = steps.size() - 1;
  return remainders[last] <= noise || order(last) > 1.7;
}

std::string TaylorTest::table() const {
  std::string text = fmt::format(
      "Taylor test in {}: the adjoint gives the slope {:.9g}\n  step       remainder  order\n", direction, slope);
  for (std::size_t i = 0; i < steps.size(); ++i)
    text += fmt::format("  {:.2e}   {:.2e}   {}\n", steps[i], remainders[i],
                        std::isnan(order(i)) ? "-" : fmt::format("{:.2f}", order(i)));
  if (!passes())
    return text + "  FAILED: the remainder is not of second order\n";
  return text + (remainders.front() <= noise ? "  passed: the function is linear here, and the remainder is rounding\n"
                                             : "  passed: second order\n");
}

std::vector<TaylorTest> test_gradient(const DiscreteProblem& problem) {
  GradientCheck check(problem);
  return {check.along(true), check.along(false)};
}

} // namespace rodeo
