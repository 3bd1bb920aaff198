// Antithetic pairs: each random point of the unit cube comes with its mirror image.
#include <rodeo/sampler.hpp>

#include <random>

class MyPlugin final : public rodeo::Sampler {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Monte Carlo samples in antithetic pairs.");
    plugin.integer("pairs", "Half the number of samples.").at_least(1).defaults_to(5000);
    plugin.integer("seed", "One seed gives one result.").defaults_to(1);
  }
  explicit MyPlugin(const rodeo::Parameters& parameters)
      : pairs_(parameters["pairs"].integer()), seed_(parameters["seed"].integer()) {}

  rodeo::Samples draw(const rodeo::DrawRequest& request) const override {
    std::seed_seq seeds{seed_, request.stream};
    std::mt19937_64 engine(seeds);
    const std::size_t pairs = request.count > 0 ? request.count / 2 : pairs_;
    rodeo::Block points(2 * pairs, request.law.factors.size());
    for (std::size_t pair = 0; pair < pairs; ++pair)
      for (std::size_t d = 0; d < points.columns(); ++d) {
        points(2 * pair, d) = std::uniform_real_distribution<double>()(engine);
        points(2 * pair + 1, d) = 1 - points(2 * pair, d);
      }
    return rodeo::Samples::from_uniforms(request.law, points);
  }

private:
  std::size_t pairs_;
  std::uint64_t seed_;
};

RODEO_PLUGIN(MyPlugin, "@NAME@", "0.1")
