// Coordinate d of point i is i written backwards in the d-th prime base, each digit place permuted at random.
//   "sampler": {"plugin": "halton", "samples": 10000, "seed": 1}
#include "point_sampler.hpp"

namespace {

std::size_t next_prime(std::size_t after) {
  for (std::size_t candidate = after + 1;; ++candidate) {
    std::size_t divisor = 2;
    while (divisor * divisor <= candidate && candidate % divisor != 0)
      ++divisor;
    if (divisor * divisor > candidate)
      return candidate;
  }
}

class Halton final : public rodeo::samplers::PointSampler {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Scrambled Halton points. They suit any number of samples, and are best with few modes.");
    declare_points(plugin, 10000);
  }
  using PointSampler::PointSampler;

private:
  void fill(rodeo::Block& points, rodeo::samplers::Random& random) const override {
    for (std::size_t d = 0, base = 2; d < points.columns(); ++d, base = next_prime(base)) {
      std::vector<std::vector<std::size_t>> places;
      std::size_t strata = 1;
      for (; strata < points.rows(); strata *= base)
        places.push_back(random.permutation(base));
      for (std::size_t i = 0; i < points.rows(); ++i) {
        std::size_t stratum = 0;
        std::size_t rest = i;
        for (const std::vector<std::size_t>& digits : places) {
          stratum = stratum * base + digits[rest % base];
          rest /= base;
        }
        points(i, d) = (static_cast<double>(stratum) + random.uniform()) / static_cast<double>(strata);
      }
    }
  }
};

} // namespace

RODEO_PLUGIN(Halton, "halton", "1.0")
