// R = E[J]
//   "risk": {"plugin": "expectation"}
#include <rodeo/risk_measure.hpp>

#include <algorithm>

namespace {

class Expectation final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) { plugin.describe("The mean loss E[J], which is risk-neutral."); }
  explicit Expectation(const rodeo::Parameters& /*parameters*/) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    std::ranges::fill(pi, 1.0);
    return outcomes.mean();
  }
};

} // namespace

RODEO_PLUGIN(Expectation, "expectation", "1.0")
