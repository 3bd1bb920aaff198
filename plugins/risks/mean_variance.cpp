// R = E[J] + weight Var[J]
//   "risk": {"plugin": "mean_variance", "weight": 10}
#include <rodeo/risk_measure.hpp>

namespace {

class MeanVariance final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The mean plus the variance. R = E[J] + weight × Var[J].");
    plugin.number("weight", "In the inverse units of J.").at_least(0);
    plugin.example(R"({"weight": 2})");
  }
  explicit MeanVariance(const rodeo::Parameters& parameters) : weight_(parameters["weight"].number()) {}

  rodeo::RiskLaws laws() const override { return {.convex = true, .translation_equivariant = true}; }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const double mean = outcomes.mean();
    double variance = 0;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
      const double offset = outcomes.losses[i] - mean;
      variance += outcomes.probabilities[i] * offset * offset;
      pi[i] = 1 + 2 * weight_ * offset;
    }
    return mean + weight_ * variance;
  }

private:
  double weight_;
};

} // namespace

RODEO_PLUGIN(MeanVariance, "mean_variance", "1.0")
