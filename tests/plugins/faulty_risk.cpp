// The expectation, with the fault that the scenario asks for.
#include <rodeo/risk_measure.hpp>

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace {

#ifdef CRASH_ON_LOAD
__attribute__((constructor)) void crash() { std::abort(); }
#endif

class FaultyRisk final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A risk for tests.");
    plugin.choice("fault", "What goes wrong.", {"none", "throws", "nan", "gradient", "ignores_weights", "concave"})
        .defaults_to("none");
  }
  explicit FaultyRisk(const rodeo::Parameters& parameters) : fault_(parameters["fault"].text()) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    if (fault_ == "throws")
      throw std::runtime_error("out of cheese");
    if (fault_ == "concave") {
      const auto least = std::ranges::min_element(outcomes.losses) - outcomes.losses.begin();
      pi[least] = 1 / outcomes.probabilities[least];
      return outcomes.losses[least];
    }
    std::ranges::fill(pi, fault_ == "gradient" ? 1.1 : 1.0);
    if (fault_ == "ignores_weights") {
      const std::vector<double> equal(outcomes.size(), 1 / static_cast<double>(outcomes.size()));
      return rodeo::Outcomes{outcomes.losses, equal}.mean();
    }
    return fault_ == "nan" ? NAN : outcomes.mean();
  }

private:
  std::string fault_;
};

} // namespace

RODEO_PLUGIN(FaultyRisk, "faulty_risk", "1.0")
