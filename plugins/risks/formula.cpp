// R = min over t of t + E[v(J − t)]
//   "risk": {"plugin": "formula", "v": "max(x, 0) / 0.1"}
#include "shift.hpp"

#include <cmath>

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
      const double x = std::copysign(std::pow(10, std::abs(step) / 5.0 - 20), step);
      const double slope = slopes.emplace_back(slope_({&x, 1}));
      if (std::isnan(v_({&x, 1})))
        v_.fail("yields NaN at x = " + rodeo::show(x) + ". It must be defined for every x.");
      if (std::isnan(slope)) // An overflow far out says nothing about the shape.
        slopes.pop_back();
      else if (slopes.size() > 1 && slope < slopes[slopes.size() - 2] - 1e-9 * (1 + std::abs(slope)))
        v_.fail("is not convex near x = " + rodeo::show(x) + ", so the minimum over t cannot be trusted.");
    }
    if (slopes.empty() || slopes.front() > 1 || slopes.back() < 1)
      v_.fail("has no minimum over t: its slope must be at most 1 far to the left, and at least 1 far to the right.");
    monotone_ = slopes.front() >= 0;
  }

  rodeo::RiskLaws laws() const override {
    return {.convex = true, .monotone = monotone_, .translation_equivariant = true};
  }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    std::vector<double> regrets(outcomes.size());
    return rodeo::risks::minimize_over_shift(outcomes, pi,
                                             [&](const rodeo::Outcomes& excess, rodeo::Span<double> slopes) {
                                               const double* x = excess.losses.data();
                                               v_.evaluate({&x, 1}, regrets);
                                               slope_.evaluate({&x, 1}, slopes);
                                               return rodeo::risks::mean_of(excess, regrets);
                                             });
  }

private:
  rodeo::Formula v_;
  rodeo::Formula slope_;
  bool monotone_ = false;
};

} // namespace

RODEO_PLUGIN(RegretFormula, "formula", "1.0")
