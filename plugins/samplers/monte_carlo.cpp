// Independent draws; the error falls like 1/√samples.
//   "sampler": {"plugin": "monte_carlo", "samples": 10000, "seed": 1}
#include "point_sampler.hpp"

namespace {

class MonteCarlo final : public rodeo::samplers::PointSampler {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Independent random samples, as in the paper. The error falls like 1/√samples.");
    declare_points(plugin, 10000);
  }
  using PointSampler::PointSampler;

private:
  void fill(rodeo::Block& points, rodeo::samplers::Random& random) const override {
    // A generator a piece, so that threads can share the work.
    constexpr std::size_t piece = 1 << 16;
    const std::uint64_t seed = random.bits();
    rodeo::parallel_for(points.size(), piece, [&](std::size_t begin, std::size_t end) {
      rodeo::samplers::Random own(seed, begin / piece);
      for (std::size_t i = begin; i < end; ++i)
        points.data()[i] = own.uniform();
    });
  }
};

} // namespace

RODEO_PLUGIN(MonteCarlo, "monte_carlo", "1.0")
