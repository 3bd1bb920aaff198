// R = Σ weight_k CVaR_k[J]
//   "risk": {"plugin": "mixed_cvar", "levels": [{"tail": 0.5, "weight": 0.7}, {"tail": 0.05, "weight": 0.3}]}
#include <rodeo/tail.hpp>

#include <cmath>

namespace {

class MixedCvar final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A weighted sum of CVaRs at several levels. A tail of 1 is the mean.");
    rodeo::Declaration level;
    rodeo::declare_level(level);
    level.number("weight", "The share of this level. The shares add up to 1.").at_least(0);
    plugin.group("levels", "The terms of the sum.", level).list(1);
    plugin.example(R"({"levels": [{"tail": 0.5, "weight": 0.7}, {"confidence": 0.9, "weight": 0.3}]})");
  }
  explicit MixedCvar(const rodeo::Parameters& parameters) {
    for (const rodeo::Parameters& level : parameters["levels"].items())
      total_ += levels_.emplace_back(rodeo::read_tail(level), level["weight"].number()).second;
    if (std::abs(total_ - 1) > 1e-6)
      parameters["levels"].fail("the weights add up to " + rodeo::show(total_) + ". Make them add up to 1.");
  }

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    double risk = 0;
    for (const auto& [tail, weight] : levels_)
      risk += rodeo::add_cvar(outcomes, tail, weight / total_, pi);
    return risk;
  }

private:
  std::vector<std::pair<double, double>> levels_;
  double total_ = 0;
};

} // namespace

RODEO_PLUGIN(MixedCvar, "mixed_cvar", "1.0")
