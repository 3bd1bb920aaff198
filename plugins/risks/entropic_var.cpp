// R = min over s > 0 of (log E[exp(s J)] − log tail) / s
//   "risk": {"plugin": "entropic_var", "tail": 0.1}
#include "shift.hpp"
#include "tilt.hpp"

#include <rodeo/tail.hpp>

#include <algorithm>
#include <cmath>

namespace {

class EntropicVar final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Entropic value-at-risk: the worst mean among laws within the Kullback-Leibler divergence "
                    "−log(tail) of the given one. It bounds CVaR at the same level from above.");
    rodeo::declare_level(plugin);
    plugin.example(R"({"tail": 0.4})");
  }
  explicit EntropicVar(const rodeo::Parameters& parameters) : tail_(rodeo::read_tail(parameters)) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const rodeo::Quantile top = rodeo::find_quantile(outcomes, 0);
    if (tail_ == 1 || top.at >= tail_ * (1 - 1e-12)) // the mean, or the largest loss
      return rodeo::add_cvar(outcomes, std::max(tail_, top.at), 1, pi);
    const double radius = -std::log(tail_);
    const double reach = std::max(top.value - outcomes.mean(), 1e-16 * std::abs(top.value));
    // The tilted law's divergence rises with s, and the minimum is where it meets the radius.
    const auto room = [&](double log_s) {
      rodeo::risks::entropic(outcomes, std::exp(std::min(log_s, 200.0)) / reach, pi);
      double divergence = 0;
      for (std::size_t i = 0; i < outcomes.size(); ++i)
        divergence += pi[i] > 0 ? outcomes.probabilities[i] * pi[i] * std::log(pi[i]) : 0;
      return radius - divergence;
    };
    const double s = std::exp(std::min(rodeo::risks::bracket_root(room, 0, 1).second, 200.0)) / reach;
    return rodeo::risks::entropic(outcomes, s, pi) + radius / s;
  }

private:
  double tail_;
};

} // namespace

RODEO_PLUGIN(EntropicVar, "entropic_var", "1.0")
