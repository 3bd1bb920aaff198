#include "helpers.hpp"
#include "random/joint_law.hpp"

#include <boost/math/distributions/chi_squared.hpp>
#include <fmt/format.h>
#include <rodeo/sampler.hpp>

#include <cmath>

using namespace rodeo;
using namespace rodeo::test;

namespace {

/// Σ w_j (ξ_j + √δ_j)²
Block chi_squares(const std::vector<double>& w, const std::vector<double>& delta = {}) {
  Block form(w.size() + 1, w.size() + 1);
  for (std::size_t j = 0; j < w.size(); ++j) {
    const double shift = j < delta.size() ? std::sqrt(delta[j]) : 0;
    form(j + 1, j + 1) = w[j];
    form(0, j + 1) = form(j + 1, 0) = w[j] * shift;
    form(0, 0) += w[j] * shift * shift;
  }
  return form;
}

Integration exactly(const Block& form, const std::string& name, const std::string& key = "", double value = 0) {
  const auto risk = make<RiskMeasure>(
      fmt::format(R"({{"plugin": "{}", {}}})", name, key.empty() ? "" : fmt::format(R"("{}": {})", key, value)));
  const RiskFunction call = [&](const Outcomes& outcomes, Span<double> pi) {
    return risk.call(&RiskMeasure::evaluate, outcomes, pi);
  };
  return make<Sampler>(R"({"plugin": "exact"})")
      .call(&Sampler::integrate,
            IntegrationRequest{Law{std::vector(form.rows() - 1, RandomFactor::normal())}, form, call});
}

} // namespace

TEST_CASE("exact: Davies' table") {
  for (const auto& [x, below] : {std::pair(1.0, 0.054213), {7.0, 0.493555}, {20.0, 0.876027}})
    CHECK(1 - exactly(chi_squares({6, 3, 1}), "probability", "threshold", x).risk ==
          Approx(below).epsilon(0).margin(1e-4));
  for (const auto& [x, below] : {std::pair(10.0, 0.045126), {60.0, 0.592431}, {150.0, 0.977648}})
    CHECK(1 - exactly(chi_squares({7, 3}, {6, 2}), "probability", "threshold", x).risk ==
          Approx(below).epsilon(0).margin(1e-4));
}

TEST_CASE("exact: CVaR and VaR of plus and minus chi-square, with up to 200 modes") {
  const auto modes = GENERATE(as<std::size_t>(), 1, 2, 7, 200);
  const double tail = GENERATE(0.9, 0.1, 0.001);
  const double scale = GENERATE(1e-12, -1.0, 1e12);
  const auto n = static_cast<double>(modes);
  const boost::math::chi_squared law(n);
  const boost::math::chi_squared biased(n + 2); // x times the density of law is n times this one's
  const double q = quantile(law, scale > 0 ? 1 - tail : tail);
  const Block form = chi_squares(std::vector(modes, scale));
  INFO(modes << " modes, tail " << tail << ", scale " << scale);
  CHECK(exactly(form, "cvar", "tail", tail).risk ==
        close_to(scale * n * (scale > 0 ? cdf(complement(biased, q)) : cdf(biased, q)) / tail, 1e-6));
  CHECK(exactly(form, "var", "tail", tail).risk == close_to(scale * q, 1e-6));
}

TEST_CASE("exact: indefinite, singular and linear forms") {
  // The difference of two χ² with two degrees of freedom is Laplace's law, of scale 2.
  CHECK(exactly(chi_squares({1, 0, 1, -1, -1, 0}), "cvar", "tail", 0.001).risk ==
        close_to(2 * std::log(500) + 2, 1e-6));
  CHECK(exactly(chi_squares({1, -1}), "probability", "threshold", 0).risk == close_to(0.5, 1e-6));
  for (const double tiny : {0.0, 1e-9, -1e-9}) {
    Block normal = chi_squares({tiny, 0});
    normal(0, 1) = normal(1, 0) = 0.5;
    CHECK(exactly(normal, "cvar", "tail", 0.001).risk == close_to(3.367090077, 1e-6));
    CHECK(exactly(normal, "entropic", "aversion", 3).risk == close_to(1.5, 1e-6));
  }
  CHECK(exactly(chi_squares({2, -1}, {1}), "mean_deviation", "weight", 1).risk == close_to(3 + std::sqrt(26), 1e-6));
  CHECK(exactly(chi_squares({0, 0}), "cvar", "tail", 0.1).risk == 0);
  CHECK_THROWS_WITH(exactly(chi_squares({1, 2}), "worst_case"), Catch::Contains("infinite"));
}

TEST_CASE("exact: the moments are the derivative of the risk with respect to the form") {
  const auto [name, key, value] = GENERATE(table<std::string, std::string, double>({{"cvar", "tail", 0.01},
                                                                                    {"cvar", "tail", 0.9},
                                                                                    {"probability", "threshold", 3},
                                                                                    {"var", "tail", 0.1},
                                                                                    {"mean_deviation", "weight", 2}}));
  Dice dice(6);
  Block form(5, 5);
  Block direction(5, 5);
  for (std::size_t i = 0; i < 5; ++i)
    for (std::size_t j = 0; j <= i; ++j) {
      form(i, j) = form(j, i) = dice.between(-1, 1);
      direction(i, j) = direction(j, i) = dice.between(-1, 1);
    }
  const auto moved = [&, name = name, key = key, value = value](double step) {
    Block sum = form;
    for (std::size_t k = 0; k < sum.size(); ++k)
      sum.data()[k] += step * direction.data()[k];
    return exactly(sum, name, key, value);
  };
  const Block moments = moved(0).moments;
  INFO(name);
  CHECK(std::inner_product(moments.data(), moments.data() + 25, direction.data(), 0.0) ==
        close_to((moved(2e-3).risk - moved(-2e-3).risk) / 4e-3, 1e-3));
}

TEST_CASE("exact: a law that all but ends, and risks that lie beyond double precision") {
  // The tiny positive term makes the law unbounded, but leaves its tail that of −χ².
  const double q = quantile(boost::math::chi_squared(1), 0.01);
  CHECK(exactly(chi_squares({-1, 1e-13}), "cvar", "tail", 0.01).risk ==
        close_to(-cdf(boost::math::chi_squared(3), q) / 0.01, 1e-6));
  CHECK(exactly(chi_squares({1}), "entropic", "aversion", 0.25).risk == close_to(2 * std::log(2), 1e-6));
  CHECK_THROWS_WITH(exactly(chi_squares({1}), "entropic", "aversion", 0.505), Catch::Contains("infinite"));
  CHECK_THROWS_WITH(exactly(chi_squares({-1, 1e-6}), "worst_case"), Catch::Contains("infinite"));
}

TEST_CASE("exact: a plain probability, with no subgradient") {
  const RiskFunction above = [](const Outcomes& outcomes, Span<double> /*pi*/) {
    double probability = 0;
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      probability += outcomes.losses[i] > 3 ? outcomes.probabilities[i] : 0;
    return probability;
  };
  const Law law{std::vector(2, RandomFactor::normal())};
  CHECK(make<Sampler>(R"({"plugin": "exact"})")
            .call(&Sampler::integrate, IntegrationRequest{law, chi_squares({1, 1}), above})
            .risk == close_to(std::exp(-1.5), 2e-5));
}
