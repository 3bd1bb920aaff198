// R = (1 − weight) E[J] + weight CVaR[J]
//   "risk": {"plugin": "mean_cvar", "tail": 0.1, "weight": 0.5}
#include <rodeo/tail.hpp>

#include <algorithm>

namespace {

class MeanCvar final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A blend of the mean and CVaR. R = (1 − weight) E[J] + weight CVaR[J].");
    rodeo::declare_level(plugin);
    plugin.number("weight", "The share of CVaR.").at_least(0).at_most(1);
    plugin.example(R"({"tail": 0.2, "weight": 0.6})");
  }
  explicit MeanCvar(const rodeo::Parameters& parameters)
      : tail_(rodeo::read_tail(parameters)), weight_(parameters["weight"].number()) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    std::ranges::fill(pi, 1 - weight_);
    return (1 - weight_) * outcomes.mean() + rodeo::add_cvar(outcomes, tail_, weight_, pi);
  }

private:
  double tail_;
  double weight_;
};

} // namespace

RODEO_PLUGIN(MeanCvar, "mean_cvar", "1.0")
