// A step of length t minimises, over θ and A ∈ K(θ), the linearised objective plus |A − A_k|² / (2 t a²), where a is
// the cell's mean conductivity. For a given θ that is the projection of A_k + t a² M on K(θ). The minimum's slope in
// θ follows from the projection's normal, so θ takes one gradient step on it, and A is projected on the new K(θ).
#include "gradient_step.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo::updaters {
namespace {

constexpr std::size_t cells_a_task = 1024;

template <class Density> double integrate(const DesignSpace& space, const Density& density) {
  const auto add = [&](std::size_t begin, std::size_t end, double* sum) {
    for (std::size_t c = begin; c < end; ++c)
      if (!space.is_held(c))
        *sum += space.mesh.measures[c] * density(c);
  };
  return space.mesh.ranks->sum_of(parallel_sum(space.mesh.cell_count(), cells_a_task, 1, add)[0]);
}

class GradientPath {
public:
  explicit GradientPath(const UpdateRequest& request)
      : space_(request.space), design_(request.design), sensitivity_(request.sensitivity),
        slopes_(design_.theta.size()), mobilities_(design_.theta.size()) {}

  /// The mean size of the gradient. Its inverse is a step that changes a typical cell by its own size.
  double steepness() const {
    const auto size = [&](std::size_t c) {
      const Tensor m = sensitivity_.m.get(c);
      return mean_conductivity(c) * std::sqrt(contract(m, m)) + std::abs(sensitivity_.theta[c]) +
             std::abs(space_.regularizer.slope(std::clamp(design_.theta[c], 0.01, 0.99)));
    };
    return integrate(space_, size) / space_.mesh.whole.measure;
  }

  /// Moves `trial` to the step of this length. Returns the change that the linearised objective predicts.
  double move(double length, Design& trial) {
    const Composites& k = space_.composites;
    const Regularizer& h = space_.regularizer;
    const double scale = integrate(space_, [&](std::size_t c) {
      const double theta = design_.theta[c];
      const Tensor target = unconstrained(c, length);
      const double t = cell_length(c, length);
      const Laminate support = k.best_laminate(theta, combine(1 / t, target, -1 / t, k.project(theta, target)));
      slopes_[c] = sensitivity_.theta[c] + h.slope(theta) - support.slope;
      mobilities_[c] = t / contract(support.drift, support.drift);
      return std::abs(slopes_[c]);
    });
    const auto response = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
      for (std::size_t c = begin; c < end; ++c)
        theta[c] = std::clamp(design_.theta[c] - mobilities_[c] * (slopes_[c] + price), 0.0, 1.0);
    };
    price_ = space_.meet_volume(response, price_, scale / space_.mesh.whole.measure, trial.theta);
    return integrate(space_, [&](std::size_t c) {
      const Tensor a = k.project(trial.theta[c], unconstrained(c, length));
      trial.conductivity.set(c, a);
      return sensitivity_.theta[c] * (trial.theta[c] - design_.theta[c]) +
             (h.value(trial.theta[c]) - h.value(design_.theta[c])) -
             contract(combine(1, a, -1, design_.conductivity.get(c)), sensitivity_.m.get(c));
    });
  }

private:
  double mean_conductivity(std::size_t c) const {
    return trace(design_.conductivity.get(c)) / static_cast<double>(space_.mesh.dimension);
  }
  double cell_length(std::size_t c, double length) const {
    return length * mean_conductivity(c) * mean_conductivity(c);
  }
  Tensor unconstrained(std::size_t c, double length) const {
    return combine(1, design_.conductivity.get(c), cell_length(c, length), sensitivity_.m.get(c));
  }

  const DesignSpace& space_;
  const Design& design_;
  const Sensitivity& sensitivity_;
  std::vector<double> slopes_;
  std::vector<double> mobilities_;
  double price_ = 0;
};

} // namespace

bool search_along_gradient(const UpdateRequest& request, double& length) {
  GradientPath path(request);
  const double steepness = path.steepness();
  if (steepness == 0)
    return false;
  length = length > 0 ? std::clamp(length, 1e-9 / steepness, 1e4 / steepness) : 0.3 / steepness;
  Design trial = request.design;
  while (length * steepness > 1e-10) {
    const double predicted = path.move(length, trial);
    if (predicted >= 0) {
      length /= 4;
      continue;
    }
    if (-predicted < 1e-15 * std::abs(request.objective))
      return false;
    const double change = request.evaluate(trial) - request.objective;
    // The minimum of the parabola through what was seen. Used one iteration late, it is Barzilai and Borwein's step.
    const double bend = (change - predicted) / -predicted;
    length *= std::clamp(1 / (2 * std::max(bend, 1e-3)), 0.1, 10.0);
    if (change < 1e-4 * predicted)
      return true;
  }
  return false;
}

} // namespace rodeo::updaters
