#include "gradient_step.hpp"

#include "path.hpp"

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

} // namespace

double Path::steepness() const {
  const auto size = [&](std::size_t c) {
    return size_of_m(c) + std::abs(sensitivity_.theta[c]) +
           std::abs(space_.regularizer.slope(std::clamp(design_.theta[c], 0.01, 0.99)));
  };
  return integrate(space_, size) / space_.mesh.whole.measure;
}

double Path::move(double length, Design& trial) {
  const Regularizer& h = space_.regularizer;
  const double scale = integrate(space_, [&](std::size_t c) { return aim(c, length); });
  const auto response = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
    for (std::size_t c = begin; c < end; ++c)
      theta[c] = std::clamp(theta_at(c, length, price), 0.0, 1.0);
  };
  price_ = space_.meet_volume(response, price_, scale / space_.mesh.whole.measure, trial.theta);
  return integrate(space_, [&](std::size_t c) {
    const Tensor a = space_.composites.project(trial.theta[c], target(c, length));
    trial.conductivity.set(c, a);
    return sensitivity_.theta[c] * (trial.theta[c] - design_.theta[c]) +
           (h.value(trial.theta[c]) - h.value(design_.theta[c])) -
           contract(combine(1, a, -1, design_.conductivity.get(c)), sensitivity_.m.get(c));
  });
}

namespace {

bool search(const UpdateRequest& request, Path& path, double& length) {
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

} // namespace

bool search_along_gradient(const UpdateRequest& request, double& length) {
  // The logarithmic step is only approximate on the faces of K(θ), so the other has the last word.
  if (!request.is_like_energy) {
    if (search(request, *logarithmic_path(request), length))
      return true;
    length = 0;
  }
  return search(request, *projected_path(request), length);
}

} // namespace rodeo::updaters
