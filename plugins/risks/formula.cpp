// R = min over t of t + E[v(J − t)]
//   "risk": {"plugin": "formula", "v": "max(x, 0) / 0.1"}
#include "shift.hpp"

#include <cmath>
#include <utility>

namespace {

class RegretFormula final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Your own risk, without a compiler. R is the minimum over t of t + E[v(J − t)]. `max(x, 0) / 0.1` "
                    "gives CVaR with tail 0.1, and `expm1(x)` the entropic risk.");
    plugin.formula("v", "The regret of an excess x. It must be convex, with slopes on both sides of 1.", {"x"});
    plugin.example(R"({"v": "max(x, 0) / 0.25"})");
    plugin.example(R"({"v": "x + x^2"})");
    plugin.example(R"json({"v": "expm1(x)"})json");
  }
  explicit RegretFormula(const rodeo::Parameters& parameters)
      : v_(parameters["v"].formula({"x"})), slope_(v_.derivative(0)) {
    std::vector<double> slopes;
    for (int step = -200; step <= 200; ++step) {
      const double x = probe(step);
      const double slope = slopes.emplace_back(slope_(x));
      if (std::isnan(v_(x)))
        v_.fail("yields NaN at x = " + rodeo::show(x) + ". It must be defined for every x.");
      if (std::isnan(slope)) // An overflow far out says nothing about the shape.
        slopes.pop_back();
      else if (slopes.size() > 1 && slope < slopes[slopes.size() - 2] - 1e-9 * (1 + std::abs(slope)))
        v_.fail("is not convex near x = " + rodeo::show(x) + ", so the minimum over t cannot be trusted.");
    }
    if (slopes.empty() || slopes.front() > 1 || slopes.back() < 1)
      v_.fail("has no minimum over t: its slope must be at most 1 far to the left, and at least 1 far to the right.");
    monotone_ = slopes.front() >= 0;
    // Only these can jump. In other formulas the test would mistake rounding for a jump.
    const std::string text = parameters["v"].is_text() ? parameters["v"].text() : "";
    if (text.find_first_of("<>=?&|") != std::string::npos || text.find("sign") != std::string::npos ||
        text.find("floor") != std::string::npos)
      refuse_jumps();
  }

  rodeo::RiskLaws laws() const override {
    return {.convex = true, .monotone = monotone_, .translation_equivariant = true};
  }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    std::vector<double> regrets(outcomes.size());
    std::optional<double> overflow;
    std::optional<double> overflow_before;
    const auto regret = [&](const rodeo::Outcomes& excess, rodeo::Span<double> slopes) {
      const double* x = excess.losses.data();
      v_.evaluate({&x, 1}, regrets);
      slope_.evaluate({&x, 1}, slopes);
      overflow_before = std::exchange(overflow, std::nullopt);
      for (std::size_t i = 0; i < slopes.size(); ++i)
        if (!std::isfinite(regrets[i] + slopes[i])) {
          overflow = x[i];
          slopes[i] = std::copysign(1e300, x[i]); // It sends the search back.
        }
      return rodeo::risks::mean_of(excess, regrets);
    };
    const double risk = rodeo::risks::minimize_over_shift(outcomes, pi, regret);
    if (const auto x = overflow ? overflow : overflow_before) // The last two calls are on both sides of the minimum.
      v_.fail("overflows at x = " + rodeo::show(*x) +
              ". Write it so that it stays finite, as max(x, 0) + log1p(exp(-abs(x))) does for log(1 + exp(x)).");
    return risk;
  }

private:
  static double probe(int step) { return std::copysign(std::pow(10, std::abs(step) / 5.0 - 20), step); }

  /// A convex function lies above its tangents.
  void refuse_jumps() const {
    for (int step = -200; step < 200; ++step)
      for (const auto& [x, y] : {std::pair(probe(step), probe(step + 1)), {probe(step + 1), probe(step)}})
        if (v_(y) < v_(x) + slope_(x) * (y - x) - 1e-9 * (std::abs(v_(x)) + std::abs(v_(y))) - 1e-14)
          v_.fail("jumps near x = " + rodeo::show(x) + ", so it is not convex.");
  }

  rodeo::Formula v_;
  rodeo::Formula slope_;
  bool monotone_ = false;
};

} // namespace

RODEO_PLUGIN(RegretFormula, "formula", "1.0")
