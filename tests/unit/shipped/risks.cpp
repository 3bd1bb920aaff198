#include "helpers.hpp"

#include <fmt/format.h>
#include <rodeo/risk_measure.hpp>

#include <cmath>

using namespace rodeo;
using namespace rodeo::test;

namespace {

using Values = std::vector<double>;
const Values losses{3, -1, 0.5, 3, 7, 2};
const Values p{0.1, 0.3, 0.25, 0.05, 0.1, 0.2};

double mean(const std::function<double(double)>& f) {
  double sum = 0;
  for (std::size_t i = 0; i < p.size(); ++i)
    sum += p[i] * f(losses[i]);
  return sum;
}

/// Ternary search, which shares nothing with the plugins' root finding.
double least(const std::function<double(double)>& convex, double low = -50, double high = 50) {
  for (int step = 0; step < 200; ++step) {
    const double a = (2 * low + high) / 3;
    const double b = (low + 2 * high) / 3;
    convex(a) < convex(b) ? high = b : low = a;
  }
  return convex(low);
}

double plus(double x) { return std::max(x, 0.0); }
double regret(const std::function<double(double)>& v) {
  return least([&](double t) { return t + mean([&](double j) { return v(j - t); }); });
}
double cvar(double tail) {
  return regret([&](double x) { return plus(x) / tail; });
}

} // namespace

TEST_CASE("risks: each matches its definition, for losses of size 1e-12 to 1e12") {
  const double s = GENERATE(1e-12, 1.0, 1e12);
  Values scaled = losses;
  for (double& loss : scaled)
    loss *= s;
  const auto risk = [&](const std::string& name, const std::string& keys) {
    Values pi(p.size());
    return make<RiskMeasure>(fmt::format(R"({{"plugin": "{}", {}}})", name, keys))
        .call(&RiskMeasure::evaluate, Outcomes{scaled, p}, pi);
  };
  const auto is = [&](double unscaled) { return close_to(s * unscaled, 1e-9); };
  const double m = mean([](double j) { return j; });
  const double variance = mean([&](double j) { return (j - m) * (j - m); });
  const auto entropic = [](double a) { return std::log(mean([&](double j) { return std::exp(a * j); })) / a; };

  CHECK(risk("mean_cvar", R"("tail": 0.2, "weight": 0.3)") == is(0.7 * m + 0.3 * 5));
  CHECK(risk("mixed_cvar", R"("levels": [{"tail": 0.5, "weight": 0.4}, {"confidence": 0.8, "weight": 0.6}])") ==
        is(0.4 * cvar(0.5) + 3));
  CHECK(risk("smoothed_cvar", fmt::format(R"("tail": 0.2, "width": {})", s)) ==
        is(regret([](double x) { return std::log1p(std::exp(x)) / 0.2; })));
  CHECK(risk("smoothed_cvar", R"("tail": 0.2, "width": 1e-30)") == is(5));
  CHECK(risk("spectral", R"("spectrum": "p > 0.6 ? 7 : 0")") == is(cvar(0.4)));
  CHECK(risk("spectral", R"("spectrum": "p")") ==
        is(mean([](double a) { return mean([&](double b) { return std::max(a, b); }); })));
  CHECK(risk("higher_moment", R"("tail": 0.6, "order": 3)") == is(least([](double t) {
          return t + std::cbrt(mean([&](double j) { return std::pow(plus(j - t), 3); })) / 0.6;
        })));
  CHECK(risk("entropic", fmt::format(R"("aversion": {})", 0.7 / s)) == is(entropic(0.7)));
  CHECK(risk("entropic", R"("aversion": 1e-25)") == is(m));
  CHECK(risk("entropic", R"("aversion": 1e25)") == is(7));
  CHECK(risk("entropic_var", R"("tail": 0.4)") ==
        is(least([&](double z) { return entropic(1 / z) - z * std::log(0.4); }, 0.1, 50)));
  CHECK(risk("entropic_var", R"("tail": 0.05)") == is(7));
  CHECK(risk("chi_squared", R"("radius": 0.3)") == is(m + std::sqrt(0.3 * variance))); // π ≥ 0 does not bind
  CHECK(risk("chi_squared", R"("radius": 9.5)") == is(7)); // all weight on one outcome costs 9
  CHECK(risk("mean_variance", fmt::format(R"("weight": {})", 2 / s)) == is(m + 2 * variance));
  CHECK(risk("mean_deviation", R"("weight": 2)") == is(m + 2 * std::sqrt(variance)));
  CHECK(risk("target_deviation", fmt::format(R"("target": {}, "weight": 2, "side": "upper")", 3 * s)) ==
        is(m + 2 * std::sqrt(1.6)));
  CHECK(risk("worst_case", "") == is(7));
  CHECK(risk("second_order_cvar", R"("tail": 0.1)") == is(7));
  double mean_of_cvars = 0;
  for (int k = 0; k < 2000; ++k)
    mean_of_cvars += cvar(0.4 * (k + 0.5) / 2000) / 2000;
  CHECK(risk("second_order_cvar", R"("confidence": 0.6)") == close_to(s * mean_of_cvars, 1e-7));
  // The expectile is the largest mean under weights of which none is more than level / (1 − level) times another.
  double expectile = m;
  for (const double cut : losses) {
    const auto weight = [&](double j) { return j > cut ? 0.85 : 0.15; };
    expectile = std::max(expectile, mean([&](double j) { return weight(j) * j; }) / mean(weight));
  }
  CHECK(risk("expectile", R"("level": 0.85)") == is(expectile));
  CHECK(risk("expectile", R"("level": 0.5)") == is(m));
  CHECK(risk("expectile", R"("level": 0.01)") == is((0.99 * -0.3 + 0.01 * (m + 0.3)) / (0.99 * 0.3 + 0.01 * 0.7)));
  CHECK(risk("weighted_sum", R"("terms": [{"weight": 2, "risk": {"plugin": "cvar", "tail": 0.3}},
                                          {"weight": 0.5, "risk": {"plugin": "worst_case"}}])") ==
        is(2 * cvar(0.3) + 3.5));
  CHECK(risk("formula", R"("v": "max(x, 0) / 0.3")") == is(cvar(0.3)));
  CHECK(risk("formula", fmt::format(R"json("v": "{0} * expm1(x / {0})")json", s)) == is(entropic(1)));
  CHECK(risk("buffered_probability", fmt::format(R"("threshold": {})", s * cvar(0.33))) == close_to(0.33, 1e-9));
  CHECK(risk("buffered_probability", fmt::format(R"("threshold": {})", -s)) == close_to(1));
  CHECK(risk("buffered_probability", fmt::format(R"("threshold": {})", 8 * s)) == 0);
  CHECK(risk("probability", fmt::format(R"("threshold": {}, "smoothing": 0)", 2.5 * s)) == close_to(0.25));
  CHECK(risk("var", R"("tail": 0.3, "smoothing": 0)") == is(2));
  // At the tail 0.25 the triangle lies half on the loss 3, and half on 2.
  CHECK(risk("var", R"("tail": 0.25)") == is(2.5));
  CHECK(risk("probability", fmt::format(R"("threshold": {})", 2.5 * s)) == close_to(0.25, 1e-9));
  CHECK(risk("var", R"("tail": 0.35)") == is(2));
  CHECK(risk("probability", fmt::format(R"("threshold": {})", 7.001 * s)) == 0);
  CHECK(risk("spectral", R"("spectrum": "p > 2 / 3")") == is(cvar(1.0 / 3)));
  CHECK(risk("spectral", R"("spectrum": "p > 0.999999")") == is(7));
  CHECK(risk("formula", R"("v": "x > 0 ? x / 0.3 : 0")") == is(cvar(0.3)));
}

TEST_CASE("risks: parameters that define no risk are refused") {
  for (const char* block :
       {R"({"plugin": "formula", "v": "x / 2"})", R"({"plugin": "formula", "v": "x^3"})",
        R"json({"plugin": "formula", "v": "2 * max(x, 0) + (x > 0)"})json",
        R"({"plugin": "spectral", "spectrum": "1 - p"})", R"({"plugin": "var", "tail": 1})",
        R"({"plugin": "weighted_sum", "terms": [{"weight": 0, "risk": {"plugin": "expectation"}}]})",
        R"({"plugin": "weighted_sum", "terms": [{"weight": 1, "risk": {"plugin": "sobol"}}]})",
        R"({"plugin": "mixed_cvar", "levels": [{"tail": 0.5, "weight": 0.4}]})"})
    CHECK_THROWS_AS(make<RiskMeasure>(block), InputError);
}

TEST_CASE("risks: smoothing keeps its bias small at the end of a law, and beside an outlier") {
  constexpr std::size_t count = 100000;
  Values squares(count); // J = −U², whose density is infinite where it ends
  for (std::size_t i = 0; i < count; ++i)
    squares[i] = -std::pow((static_cast<double>(i) + 0.5) / count, 2);
  squares.back() = -1e9;
  const Values equal(count, 1.0 / count);
  const auto risk = [&](const char* block) {
    Values pi(count);
    return make<RiskMeasure>(block).call(&RiskMeasure::evaluate, Outcomes{squares, equal}, pi);
  };
  CHECK(risk(R"({"plugin": "var", "tail": 0.01})") == close_to(-1e-4, 0.01));
  CHECK(risk(R"({"plugin": "probability", "threshold": -1e-4})") == close_to(0.01, 0.005));
}

TEST_CASE("risks: a steep spectrum weighs rare outcomes rightly") {
  const Values two{0, 1};
  const Values rare{1 - 1e-5, 1e-5};
  Values pi(2);
  CHECK(make<RiskMeasure>(R"({"plugin": "spectral", "spectrum": "p^100000"})")
            .call(&RiskMeasure::evaluate, Outcomes{two, rare}, pi) == close_to(1 - std::pow(1 - 1e-5, 100001), 1e-8));
}

TEST_CASE("risks: a formula that overflows at its minimum says so") {
  Values pi(p.size());
  CHECK_THROWS_WITH(make<RiskMeasure>(R"({"plugin": "formula", "v": "log(1 + exp(1000 * x)) / 500"})")
                        .call(&RiskMeasure::evaluate, Outcomes{losses, p}, pi),
                    Catch::Contains("overflows"));
}

TEST_CASE("risks: a rare and huge outcome costs no digits, wherever it stands") {
  const std::size_t place = GENERATE(0, 1, 3);
  const auto risk_with = [&](const std::string& block, double loss, double probability) {
    std::vector<double> losses{1.1, 2.2, 3.3};
    std::vector<double> probabilities{0.5, 0.3, 0.2};
    losses.insert(losses.begin() + static_cast<std::ptrdiff_t>(place), loss);
    probabilities.insert(probabilities.begin() + static_cast<std::ptrdiff_t>(place), probability);
    std::vector<double> pi(losses.size());
    return make<RiskMeasure>(block).call(&RiskMeasure::evaluate, Outcomes{losses, probabilities}, Span<double>(pi));
  };
  const double moment = 0.5 * std::exp(5.5) + 0.3 * std::exp(11) + 0.2 * std::exp(16.5) + 1e-18 * std::exp(55);
  CHECK(risk_with(R"({"plugin": "formula", "v": "expm1(5 * x) / 5"})", 11, 1e-18) == close_to(std::log(moment) / 5));
  CHECK(risk_with(R"({"plugin": "expectation"})", 1e20, 1e-22) == close_to(1.87 + 0.01));
  for (const char* half :
       {R"({"plugin": "cvar", "tail": 0.5})", R"json({"plugin": "formula", "v": "2 * max(x, 0)"})json"})
    CHECK(risk_with(half, 1e20, 1e-22) == close_to(2.64 + 0.02));
}
