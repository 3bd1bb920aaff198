// R = the t with level E[(J − t)₊] = (1 − level) E[(t − J)₊]
//   "risk": {"plugin": "expectile", "level": 0.9}
#include <rodeo/risk_measure.hpp>

namespace {

class Expectile final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The expectile: a mean in which the losses above it count more than those below. It is the t with "
                    "level × E[(J − t)₊] = (1 − level) × E[(t − J)₊].");
    plugin.number("level", "0.5 gives the mean, and more leans towards the worst outcome. From 0.5 on it is coherent.")
        .above(0)
        .below(1);
    plugin.example(R"({"level": 0.9})");
    plugin.example(R"({"level": 0.3})");
  }
  explicit Expectile(const rodeo::Parameters& parameters) : level_(parameters["level"].number()) {}

  rodeo::RiskLaws laws() const override {
    return {.convex = level_ >= 0.5, .monotone = true, .translation_equivariant = true, .homogeneous = true};
  }

  // Newton's method. From the mean it moves one way, and ends once no loss changes sides.
  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    for (double t = outcomes.mean();;) {
      double total = 0;
      double surplus = 0;
      for (std::size_t i = 0; i < outcomes.size(); ++i) {
        pi[i] = outcomes.losses[i] > t ? level_ : 1 - level_;
        total += outcomes.probabilities[i] * pi[i];
        surplus += outcomes.probabilities[i] * pi[i] * (outcomes.losses[i] - t);
      }
      const double next = t + surplus / total;
      if (level_ == 0.5 || !(level_ > 0.5 ? next > t : next < t)) {
        for (double& slope : pi)
          slope /= total;
        return t;
      }
      t = next;
    }
  }

private:
  double level_;
};

} // namespace

RODEO_PLUGIN(Expectile, "expectile", "1.0")
