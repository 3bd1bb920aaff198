// Along every axis, each of `samples` equal strata holds one point.
//   "sampler": {"plugin": "latin_hypercube", "samples": 10000, "seed": 1}
#include "point_sampler.hpp"

namespace {

class LatinHypercube final : public rodeo::samplers::PointSampler {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Latin hypercube samples, stratified along each random variable.");
    declare_points(plugin, 10000);
  }
  using PointSampler::PointSampler;

private:
  void fill(rodeo::Block& points, rodeo::samplers::Random& random) const override {
    for (std::size_t d = 0; d < points.columns(); ++d) {
      const std::vector<std::size_t> strata = random.permutation(points.rows());
      for (std::size_t i = 0; i < points.rows(); ++i)
        points(i, d) = (static_cast<double>(strata[i]) + random.uniform()) / static_cast<double>(points.rows());
    }
  }
};

} // namespace

RODEO_PLUGIN(LatinHypercube, "latin_hypercube", "1.0")
