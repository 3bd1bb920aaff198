// R = min over t of t + E[(J − t)₊^p]^(1/p) / tail
//   "risk": {"plugin": "higher_moment", "tail": 0.1, "order": 2}
#include "shift.hpp"

#include <rodeo/tail.hpp>

namespace {

class HigherMoment final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The higher-moment coherent risk. R is the minimum over t of t + E[(J − t)₊^p]^(1/p) / tail; p = 1 "
                    "gives CVaR.");
    rodeo::declare_level(plugin);
    plugin.number("order", "The power p.").at_least(1).defaults_to(2);
    plugin.example(R"({"tail": 0.5})");
    plugin.example(R"({"tail": 0.7, "order": 3})");
  }
  explicit HigherMoment(const rodeo::Parameters& parameters)
      : tail_(rodeo::read_tail(parameters)), order_(parameters["order"].number()) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    return rodeo::risks::higher_moment(outcomes, order_, 1 / tail_, pi);
  }

private:
  double tail_;
  double order_;
};

} // namespace

RODEO_PLUGIN(HigherMoment, "higher_moment", "1.0")
