// R = the least t with P(J > t) ≤ tail
//   "risk": {"plugin": "var", "tail": 0.05}
#include "exceedance.hpp"
#include "shift.hpp"
#include "tail.hpp"

namespace {

class ValueAtRisk final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Value-at-risk: the least t with P(J > t) ≤ tail. Under `exact` its gradient comes from the "
                    "density of J; under samples and tables each outcome is blurred by `smoothing`.");
    rodeo::risks::declare_level(plugin);
    rodeo::risks::declare_smoothing(plugin);
    plugin.example(R"({"tail": 0.23, "smoothing": 0.3})");
  }
  explicit ValueAtRisk(const rodeo::Parameters& parameters)
      : tail_(rodeo::risks::read_tail(parameters)), smoothing_(parameters["smoothing"].number()) {
    if (tail_ == 1)
      parameters.fail("a tail of 1 has no value-at-risk. Give a smaller one.");
  }

  rodeo::RiskLaws laws() const override { return {.translation_equivariant = true, .homogeneous = true}; }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const rodeo::risks::Exceedance exceedance(outcomes, smoothing_);
    const rodeo::risks::Quantile plain = rodeo::risks::find_quantile(outcomes, tail_);
    if (exceedance.is_smooth()) {
      const auto excess = [&](double t) { return exceedance.at(t, pi) - tail_; };
      const double t = rodeo::risks::bracket_root(excess, plain.value, exceedance.deviation() / 8).second;
      exceedance.at(t, pi);
      // The probability stays at the tail, so t moves by its change over the density.
      if (const double density = rodeo::risks::mean_of(outcomes, pi);
          density * exceedance.deviation() > 1e-9 * std::min(tail_, 1 - tail_)) {
        for (double& slope : pi)
          slope /= density;
        return t;
      }
    }
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      pi[i] = outcomes.losses[i] == plain.value ? 1 / plain.at : 0;
    return plain.value;
  }

private:
  double tail_;
  double smoothing_;
};

} // namespace

RODEO_PLUGIN(ValueAtRisk, "var", "1.0")
