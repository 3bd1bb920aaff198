#pragma once

#include "strata.hpp"

#include <rodeo/memory.hpp>
#include <rodeo/parallel.hpp>
#include <rodeo/sampler.hpp>

#include <numeric>
#include <random>

namespace rodeo::samplers {

/// Random numbers from raw bits, because the standard's distributions differ between libraries.
class Random {
public:
  Random(std::uint64_t seed, std::uint64_t stream) {
    std::seed_seq words{seed & UINT32_MAX, seed >> 32, stream & UINT32_MAX, stream >> 32};
    engine_.seed(words);
  }

  std::uint64_t bits() { return engine_(); }
  /// Strictly between 0 and 1.
  double uniform() { return (static_cast<double>(static_cast<std::int64_t>(bits() >> 12)) + 0.5) * 0x1p-52; }
  std::vector<std::size_t> permutation(std::size_t size) {
    std::vector<std::size_t> order(size);
    std::iota(order.begin(), order.end(), 0);
    for (std::size_t i = size; i > 1; --i)
      std::swap(order[i - 1], order[bits() % i]);
    return order;
  }

private:
  std::mt19937_64 engine_;
};

/// A sampler that spreads points evenly over the unit cube.
class PointSampler : public Sampler {
public:
  static void declare_points(Declaration& plugin, double samples) {
    plugin.integer("samples", "The number of outcomes.").at_least(1).at_most(4e9).defaults_to(samples);
    plugin.integer("seed", "One seed gives one result.").defaults_to(1);
  }
  explicit PointSampler(const Parameters& parameters)
      : samples_(parameters["samples"].integer()), seed_(parameters["seed"].integer()) {}

  void check(const Law& law) const override {
    if (!law.factors.empty())
      require_memory(static_cast<double>(samples_) * (24 * static_cast<double>(law.size()) + 64),
                     std::to_string(samples_) + " samples", "Use fewer.");
  }

  Samples draw(const DrawRequest& request) const final {
    Random random(seed_, request.stream);
    Block points(request.count > 0 ? request.count : samples_, request.law.factors.size());
    fill(points, random);
    return stratified_samples(request.law, points);
  }

protected:
  /// A row a point, a column a coordinate.
  virtual void fill(Block& points, Random& random) const = 0;
  std::size_t samples() const { return samples_; }

private:
  std::size_t samples_;
  std::uint64_t seed_;
};

} // namespace rodeo::samplers
