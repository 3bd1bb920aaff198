#include "optimize/anisotropy.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

double resolved_anisotropy(const Mesh& mesh) {
  // On 15 random problems of about 25 cells across, 100 ended all tuning of the leak and cost at most 1.3% of the true
  // risk, where 25 cost up to 5%. The leak shrinks with the cells.
  return 4 * std::max(25.0, std::pow(mesh.whole.nodes, 1 / static_cast<double>(mesh.dimension)));
}

Design with_resolved_layers(const DesignSpace& space, const Design& current, Design trial) {
  const std::size_t d = space.mesh.dimension;
  const double resolved = resolved_anisotropy(space.mesh);
  parallel_for(trial.theta.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      const Tensor a = trial.conductivity.get(c);
      const Spectrum wanted = decompose(a, d);
      if (wanted.values[d - 1] <= resolved * wanted.values[0])
        continue;
      const Spectrum present = decompose(current.conductivity.get(c), d);
      const double limit = std::max(resolved, present.values[d - 1] / present.values[0]);
      const Tensor isotropic = space.composites.isotropic(trial.theta[c]);
      if (const double excess = wanted.values[d - 1] - limit * wanted.values[0]; excess > 0) {
        const double share = excess / (excess + (limit - 1) * isotropic[0]);
        trial.conductivity.set(c, combine(1 - share, a, share, isotropic));
      }
    }
  });
  return trial;
}

} // namespace rodeo
