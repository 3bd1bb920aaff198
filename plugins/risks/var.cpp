// R = the least t with P(J > t) ≤ tail
//   "risk": {"plugin": "var", "tail": 0.05}
#include "exceedance.hpp"

namespace {

class ValueAtRisk final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Value-at-risk: the least t with P(J > t) ≤ tail. Under `exact` its gradient comes from the "
                    "density of J; under samples and tables it comes from `smoothing`.");
    rodeo::declare_level(plugin);
    rodeo::risks::declare_smoothing(plugin);
    plugin.example(R"({"tail": 0.23, "smoothing": 0.3})");
  }
  explicit ValueAtRisk(const rodeo::Parameters& parameters)
      : tail_(rodeo::read_tail(parameters)), smoothing_(parameters["smoothing"].number()) {
    if (tail_ == 1)
      parameters.fail("a tail of 1 has no value-at-risk. Give a smaller one.");
  }

  rodeo::RiskLaws laws() const override {
    return {.monotone = true, .translation_equivariant = true, .homogeneous = true};
  }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    if (outcomes.edges.empty() && smoothing_ > 0) {
      const rodeo::risks::SmoothQuantile quantile(outcomes, smoothing_);
      quantile.fill(tail_, 1, pi);
      return quantile.at(tail_).loss;
    }
    const rodeo::Quantile plain = rodeo::find_quantile(outcomes, tail_);
    double from = HUGE_VAL;
    double to = -HUGE_VAL;
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      if (outcomes.losses[i] == plain.value) {
        pi[i] = 1 / plain.at;
        from = std::min(from, outcomes.edges.empty() ? plain.value : outcomes.edges[i]);
        to = std::max(to, outcomes.edges.empty() ? plain.value : outcomes.edges[i + 1]);
      }
    return std::lerp(to, from, (tail_ - plain.above) / plain.at);
  }

  std::optional<double> unsmoothed(const rodeo::Outcomes& outcomes) const override {
    return rodeo::find_quantile(outcomes, tail_).value;
  }

private:
  double tail_;
  double smoothing_;
};

} // namespace

RODEO_PLUGIN(ValueAtRisk, "var", "1.0")
