// R = P(J > threshold)
//   "risk": {"plugin": "probability", "threshold": 3}
#include "exceedance.hpp"

namespace {

class Probability final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The probability that the loss exceeds a threshold. Under `exact` its gradient comes from the "
                    "density of J; under samples and tables each outcome is blurred by `smoothing`.");
    plugin.number("threshold", "In the units of J.");
    rodeo::risks::declare_smoothing(plugin);
    plugin.example(R"({"threshold": 0.3, "smoothing": 0.3})");
  }
  explicit Probability(const rodeo::Parameters& parameters)
      : threshold_(parameters["threshold"].number()), smoothing_(parameters["smoothing"].number()) {}

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    return rodeo::risks::Exceedance(outcomes, smoothing_).at(threshold_, pi);
  }

private:
  double threshold_;
  double smoothing_;
};

} // namespace

RODEO_PLUGIN(Probability, "probability", "1.0")
