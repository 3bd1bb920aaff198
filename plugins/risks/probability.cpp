// R = P(J > threshold)
//   "risk": {"plugin": "probability", "threshold": 3}
#include "exceedance.hpp"

namespace {

class Probability final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The probability that the loss exceeds a threshold. Under `exact` its gradient comes from the "
                    "density of J; under samples and tables it comes from `smoothing`.");
    plugin.number("threshold", "In the units of J.");
    rodeo::risks::declare_smoothing(plugin);
    plugin.example(R"({"threshold": 0.3, "smoothing": 0.3})");
  }
  explicit Probability(const rodeo::Parameters& parameters)
      : threshold_(parameters["threshold"].number()), smoothing_(parameters["smoothing"].number()) {}

  rodeo::RiskLaws laws() const override { return {.monotone = true}; }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const double plain = rodeo::risks::exceedance(outcomes, threshold_, pi);
    if (!outcomes.edges.empty() || smoothing_ == 0 || plain == 0 || plain == 1)
      return plain;
    // The least tail whose smooth quantile is at most the threshold.
    const rodeo::risks::SmoothQuantile quantile(outcomes, smoothing_);
    double low = plain / (1 + smoothing_);
    double tail = std::min(1.0, plain / (1 - smoothing_));
    while (tail - low > 1e-15 * tail) {
      const double middle = (low + tail) / 2;
      (quantile.at(middle).loss > threshold_ ? low : tail) = middle;
    }
    if (const double fall = quantile.at(tail).fall; fall > 0)
      quantile.fill(tail, 1 / fall, pi);
    return tail;
  }

  std::optional<double> unsmoothed(const rodeo::Outcomes& outcomes) const override {
    return rodeo::risks::exceedance(outcomes, threshold_);
  }

private:
  double threshold_;
  double smoothing_;
};

} // namespace

RODEO_PLUGIN(Probability, "probability", "1.0")
