// R = log E[exp(aversion J)] / aversion
//   "risk": {"plugin": "entropic", "aversion": 10}
#include "tilt.hpp"

namespace {

class Entropic final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The entropic risk, of exponential utility. R = log E[exp(aversion × J)] / aversion.");
    plugin.number("aversion", "In the inverse units of J.").above(0);
    plugin.example(R"({"aversion": 2})");
  }
  explicit Entropic(const rodeo::Parameters& parameters) : aversion_(parameters["aversion"].number()) {}

  rodeo::RiskLaws laws() const override { return {.convex = true, .monotone = true, .translation_equivariant = true}; }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    return rodeo::risks::entropic(outcomes, aversion_, pi);
  }

private:
  double aversion_;
};

} // namespace

RODEO_PLUGIN(Entropic, "entropic", "1.0")
