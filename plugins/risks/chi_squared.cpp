// R = max of E[π J] over densities π with E[(π − 1)²] ≤ radius  =  min over t of t + √((1 + radius) E[(J − t)₊²])
//   "risk": {"plugin": "chi_squared", "radius": 1}
#include "shift.hpp"

#include <cmath>

namespace {

class ChiSquared final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The worst mean among laws near the given one in χ² divergence. R is the maximum of E[πJ] over "
                    "densities π ≥ 0 with E[(π − 1)²] ≤ radius.");
    plugin.number("radius", "How far the true law may be from the given one.").at_least(0);
    plugin.example(R"({"radius": 1.5})");
  }
  explicit ChiSquared(const rodeo::Parameters& parameters) : radius_(parameters["radius"].number()) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    return rodeo::risks::higher_moment(outcomes, 2, std::sqrt(1 + radius_), pi);
  }

private:
  double radius_;
};

} // namespace

RODEO_PLUGIN(ChiSquared, "chi_squared", "1.0")
