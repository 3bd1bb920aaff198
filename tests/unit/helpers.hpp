#pragma once

#include "plugins/registry.hpp"

#include <catch2/catch.hpp>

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

inline Approx close_to(double value, double tolerance = 1e-12) { return Approx(value).epsilon(tolerance).scale(0); }

} // namespace rodeo::test
