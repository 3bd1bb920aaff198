#pragma once

#include "plugins/registry.hpp"

#include <catch2/catch.hpp>
#include <rodeo/design.hpp>

#include <random>

namespace rodeo::test {

const Registry& registry();
Parameters plugin_block(Kind kind, const std::string& json_text);

template <class Interface> Loaded<Interface> make(const std::string& json_text) {
  return registry().create<Interface>(plugin_block(Interface::kind, json_text));
}

class Dice {
public:
  explicit Dice(unsigned seed) : engine_(seed) {}
  double between(double low, double high) { return std::uniform_real_distribution(low, high)(engine_); }

private:
  std::mt19937 engine_;
};

inline Tensor random_tensor(Dice& dice, std::size_t dimension) {
  Tensor tensor{};
  for (std::size_t i = 0; i < (dimension == 2 ? 3 : 6); ++i)
    tensor[i] = dice.between(-1, 1);
  return tensor;
}

inline Approx close_to(double value, double tolerance = 1e-12) { return Approx(value).epsilon(tolerance).scale(0); }

} // namespace rodeo::test
