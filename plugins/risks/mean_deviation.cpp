// R = E[J] + weight E[|J − E[J]|^p]^(1/p)
//   "risk": {"plugin": "mean_deviation", "weight": 1, "side": "upper"}
#include "norm.hpp"

namespace {

class MeanDeviation final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The mean plus a deviation from it. R = E[J] + weight × E[|J − E[J]|^p]^(1/p).");
    rodeo::risks::declare_deviation(plugin);
    plugin.example(R"({"weight": 2})");
    plugin.example(R"({"weight": 0.8, "order": 3, "side": "upper"})");
    plugin.example(R"({"weight": 0.5, "order": 1})");
  }
  explicit MeanDeviation(const rodeo::Parameters& parameters)
      : weight_(parameters["weight"].number()), order_(parameters["order"].number()),
        upper_only_(parameters["side"].text() == "upper") {}

  rodeo::RiskLaws laws() const override {
    return {
        .convex = true, .monotone = upper_only_ && weight_ <= 1, .translation_equivariant = true, .homogeneous = true};
  }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const double mean = outcomes.mean();
    const double deviation = rodeo::risks::deviation_norm(outcomes, mean, order_, upper_only_, pi);
    const double through_mean = rodeo::risks::mean_of(outcomes, pi);
    for (double& slope : pi)
      slope = 1 + weight_ * (slope - through_mean);
    return mean + weight_ * deviation;
  }

private:
  double weight_;
  double order_;
  bool upper_only_;
};

} // namespace

RODEO_PLUGIN(MeanDeviation, "mean_deviation", "1.0")
