// The expectation, with the fault that the scenario asks for.
#include <rodeo/risk_measure.hpp>

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace {

#ifdef CRASH_ON_LOAD
__attribute__((constructor)) void crash() { std::abort(); }
#endif

double with_semideviation(const rodeo::Outcomes& outcomes, double weight, rodeo::Span<double> pi) {
  const double mean = outcomes.mean();
  double risk = mean;
  double below = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    risk += weight * outcomes.probabilities[i] * std::max(0.0, mean - outcomes.losses[i]);
    below += outcomes.losses[i] < mean ? outcomes.probabilities[i] : 0;
  }
  for (std::size_t i = 0; i < outcomes.size(); ++i)
    pi[i] = 1 + weight * (below - (outcomes.losses[i] < mean ? 1 : 0));
  return risk;
}

class FaultyRisk final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A risk for tests.");
    plugin
        .choice("fault", "What goes wrong.",
                {"none", "throws", "nan", "gradient", "ignores_weights", "concave", "far_gradient", "falls", "tires"})
        .defaults_to("none");
    plugin.number("threshold", "Where `far_gradient` begins.").defaults_to(500);
  }
  explicit FaultyRisk(const rodeo::Parameters& parameters)
      : fault_(parameters["fault"].text()), threshold_(parameters["threshold"].number()) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    if (fault_ == "throws")
      throw std::runtime_error("out of cheese");
    if (fault_ == "tires" && ++calls_ > 3)
      throw std::runtime_error("worn out");
    if (fault_ == "concave") {
      const auto least = std::ranges::min_element(outcomes.losses) - outcomes.losses.begin();
      pi[least] = 1 / outcomes.probabilities[least];
      return outcomes.losses[least];
    }
    if (fault_ == "falls") // Mean plus semideviation is monotone only up to the weight 1.
      return with_semideviation(outcomes, 1.1, pi);
    const bool is_far = fault_ == "far_gradient" && outcomes.mean() > threshold_;
    std::ranges::fill(pi, fault_ == "gradient" || is_far ? 1.1 : 1.0);
    if (fault_ == "ignores_weights") {
      const std::vector<double> equal(outcomes.size(), 1 / static_cast<double>(outcomes.size()));
      return rodeo::Outcomes{outcomes.losses, equal}.mean();
    }
    return fault_ == "nan" ? NAN : outcomes.mean();
  }

private:
  std::string fault_;
  double threshold_;
  mutable int calls_ = 0;
};

} // namespace

RODEO_PLUGIN(FaultyRisk, "faulty_risk", "1.0")
