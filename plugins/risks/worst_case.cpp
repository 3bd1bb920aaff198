// R = max J
//   "risk": {"plugin": "worst_case"}
#include <rodeo/tail.hpp>

namespace {

class WorstCase final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The largest loss. It suits tables; under samples of an unbounded law it grows with their number.");
  }
  explicit WorstCase(const rodeo::Parameters& /*parameters*/) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const rodeo::Quantile top = rodeo::find_quantile(outcomes, 0);
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      pi[i] = outcomes.losses[i] == top.value ? 1 / top.at : 0;
    return top.value;
  }
};

} // namespace

RODEO_PLUGIN(WorstCase, "worst_case", "1.0")
