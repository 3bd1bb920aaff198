#include "steps.hpp"

#include <algorithm>

namespace rodeo::updaters {
namespace {

constexpr double shortest_share = 0.1;

/// The design a share of the way to the local optimum. θ is blended linearly, which keeps the volume.
Design part_way(const UpdateRequest& request, double share) {
  const Composites& k = request.space.composites;
  Design trial = request.design;
  parallel_for(trial.theta.size(), 2048, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      trial.theta[c] += share * (request.local_optimum.theta[c] - trial.theta[c]);
      const Tensor from = trial.conductivity.get(c);
      const Tensor to = request.local_optimum.conductivity.get(c);
      // The soft face is convex in the conductivity, and the stiff one in its inverse.
      const auto inverted = [&](const Tensor& a) { return inverse(a, k.dimension); };
      const Tensor blend = trace(request.sensitivity.m.get(c)) > 0
                               ? inverted(combine(1 - share, inverted(from), share, inverted(to)))
                               : combine(1 - share, from, share, to);
      trial.conductivity.set(c, k.project(trial.theta[c], blend));
    }
  });
  return trial;
}

bool search_towards_optimum(const UpdateRequest& request, double& share, double shortest) {
  while (share >= shortest) {
    const double objective =
        share == 1 ? request.evaluate(request.local_optimum) : request.evaluate(part_way(request, share));
    const double achieved = (request.objective - objective) / (share * request.expected_decrease);
    if (achieved > 0.5)
      share = std::min(1.0, 1.5 * share);
    else if (achieved < 0.2)
      share *= achieved > 0 ? 0.6 : std::max(0.2, 0.5 / (1 - achieved));
    if (achieved > 0)
      return true;
  }
  return false;
}

} // namespace

void criteria_step(const UpdateRequest& request) {
  request.memory.resize(1, 1);
  double& share = request.memory[0];
  if (request.is_like_energy && request.arrays->empty() && search_towards_optimum(request, share, shortest_share))
    return;
  if (gradient_step(request))
    return;
  request.arrays->clear();
  share = 1;
  search_towards_optimum(request, share, 1e-4);
}

} // namespace rodeo::updaters
