// Sobol points with Joe and Kuo's direction numbers, from Boost, and a nested scramble.
//   "sampler": {"plugin": "sobol", "samples": 65536, "seed": 1}
#include "point_sampler.hpp"

#include <boost/random/sobol.hpp>

#include <bit>

namespace {

constexpr std::size_t digits = 32;
constexpr std::size_t most_dimensions = boost::random::default_sobol_table::max_dimension;

std::uint32_t reversed(std::uint32_t x) {
  x = __builtin_bswap32(x);
  x = (x & 0x0F0F0F0FU) << 4 | (x >> 4 & 0x0F0F0F0FU);
  x = (x & 0x33333333U) << 2 | (x >> 2 & 0x33333333U);
  return (x & 0x55555555U) << 1 | (x >> 1 & 0x55555555U);
}

/// One coordinate of the sequence. Digits are kept reversed, the leading one in the lowest bit.
struct Coordinate {
  std::array<std::uint32_t, digits> directions{};
  std::array<std::uint32_t, 8> keys{};

  /// Carries run only towards later digits, so each digit is flipped by a function of those before it.
  /// That keeps every box of the net filled.
  double scrambled(std::uint32_t x) const {
    for (std::size_t round = 0; round < keys.size(); round += 2) {
      x += keys[round];
      x ^= x * (keys[round + 1] << 1);
    }
    return (reversed(x) + 0.5) * 0x1p-32;
  }
};

class Sobol final : public rodeo::samplers::PointSampler {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Scrambled Sobol points, far more accurate than Monte Carlo. "
                    "They are balanced when `samples` is a power of two.");
    declare_points(plugin, 16384);
  }
  using PointSampler::PointSampler;

  void check(const rodeo::Law& law) const override {
    PointSampler::check(law);
    if (law.factors.size() > most_dimensions)
      throw rodeo::InputError("Sobol points have at most " + std::to_string(most_dimensions) +
                              " dimensions, and the loads have " + std::to_string(law.factors.size()) +
                              ". Use latin_hypercube or monte_carlo.");
    if (!law.factors.empty() && !std::has_single_bit(samples()))
      rodeo::warn(std::to_string(samples()) + " Sobol points are not balanced; a power of two, such as " +
                  std::to_string(std::bit_ceil(samples())) + ", is more accurate.");
  }

private:
  void fill(rodeo::Block& points, rodeo::samplers::Random& random) const override {
    std::vector<Coordinate> coordinates(points.columns());
    // Boost skips the point at the origin, which unbalances the set; so take only its direction numbers.
    boost::random::sobol_engine<std::uint32_t, digits> engine(coordinates.size());
    for (std::size_t digit = 0; digit < digits; ++digit) {
      engine.seed(static_cast<std::uint32_t>((std::uint64_t{2} << digit) - 2));
      for (Coordinate& coordinate : coordinates)
        coordinate.directions[digit] = reversed(engine());
    }
    for (Coordinate& coordinate : coordinates)
      for (std::uint32_t& key : coordinate.keys)
        key = static_cast<std::uint32_t>(random.bits());

    rodeo::parallel_for(points.rows(), 4096, [&](std::size_t begin, std::size_t end) {
      for (std::size_t d = 0; d < coordinates.size(); ++d) {
        std::uint32_t x = 0;
        for (std::size_t gray = begin ^ begin >> 1; gray != 0; gray &= gray - 1)
          x ^= coordinates[d].directions[std::countr_zero(gray)];
        for (std::size_t i = begin; i < end; ++i) {
          points(i, d) = coordinates[d].scrambled(x);
          x ^= coordinates[d].directions[std::countr_one(i)];
        }
      }
    });
  }
};

} // namespace

RODEO_PLUGIN(Sobol, "sobol", "1.0")
