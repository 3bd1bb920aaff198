// R = E[J] + weight E[(J − E[J])₊]: the mean, plus the mean excess over it.
#include <rodeo/risk_measure.hpp>

class MyPlugin final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The mean loss, plus the mean excess over it.");
    plugin.number("weight", "How much the excess counts.").at_least(0).at_most(1).defaults_to(0.5);
  }
  explicit MyPlugin(const rodeo::Parameters& parameters) : weight_(parameters["weight"].number()) {}

  // `rodeo test-plugin` checks what you promise here.
  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  // Return the risk, and fill pi so that ∂R/∂J_i = probabilities[i] * pi[i].
  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const double mean = outcomes.mean();
    double excess = 0;
    double above = 0;
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      if (outcomes.losses[i] > mean) {
        excess += outcomes.probabilities[i] * (outcomes.losses[i] - mean);
        above += outcomes.probabilities[i];
      }
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      pi[i] = 1 + weight_ * ((outcomes.losses[i] > mean ? 1 : 0) - above);
    return mean + weight_ * excess;
  }

private:
  double weight_;
};

RODEO_PLUGIN(MyPlugin, "@NAME@", "0.1")
