// R = E[J] + weight E[|J − target|^p]^(1/p)
//   "risk": {"plugin": "target_deviation", "target": 0.05, "weight": 1, "side": "upper"}
#include "norm.hpp"

namespace {

class TargetDeviation final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The mean plus a deviation from a fixed target. R = E[J] + weight × E[|J − target|^p]^(1/p).");
    plugin.number("target", "The centre, in the units of J.");
    rodeo::risks::declare_deviation(plugin);
    plugin.example(R"({"target": 0.3, "weight": 2})");
    plugin.example(R"({"target": 0.1, "weight": 1, "order": 3, "side": "upper"})");
  }
  explicit TargetDeviation(const rodeo::Parameters& parameters)
      : target_(parameters["target"].number()), weight_(parameters["weight"].number()),
        order_(parameters["order"].number()), upper_only_(parameters["side"].text() == "upper") {}

  rodeo::RiskLaws laws() const override { return {.convex = true, .monotone = upper_only_}; }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const double deviation = rodeo::risks::deviation_norm(outcomes, target_, order_, upper_only_, pi);
    for (double& slope : pi)
      slope = 1 + weight_ * slope;
    return outcomes.mean() + weight_ * deviation;
  }

private:
  double target_;
  double weight_;
  double order_;
  bool upper_only_;
};

} // namespace

RODEO_PLUGIN(TargetDeviation, "target_deviation", "1.0")
