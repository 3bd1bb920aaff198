// R = min over t of t + E[width log(1 + exp((J − t) / width))] / tail
//   "risk": {"plugin": "smoothed_cvar", "tail": 0.1, "width": 0.001}
#include "shift.hpp"

#include <rodeo/tail.hpp>

#include <algorithm>
#include <cmath>

namespace {

class SmoothedCvar final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe(
        "CVaR with its kink rounded off, for tails that hold few outcomes. R is the minimum over t of t + E[width × "
        "log(1 + exp((J − t)/width))] / tail, which exceeds CVaR by at most width × log 2 / tail.");
    rodeo::declare_level(plugin);
    plugin.number("width", "How far the rounding reaches, in the units of J.").above(0);
    plugin.example(R"({"tail": 0.25, "width": 0.1})");
  }
  explicit SmoothedCvar(const rodeo::Parameters& parameters)
      : tail_(rodeo::read_tail(parameters)), width_(parameters["width"].number()) {}

  rodeo::RiskLaws laws() const override { return {.convex = true, .monotone = true, .translation_equivariant = true}; }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    if (tail_ == 1)
      return rodeo::add_cvar(outcomes, 1, 1, pi);
    return rodeo::risks::minimize_over_shift(
        outcomes, pi, [&](const rodeo::Outcomes& excess, rodeo::Span<double> slopes) {
          double regret = 0;
          for (std::size_t i = 0; i < excess.size(); ++i) {
            const double x = excess.losses[i];
            const double small = std::exp(-std::abs(x) / width_);
            slopes[i] = (x > 0 ? 1 : small) / ((1 + small) * tail_);
            regret += excess.probabilities[i] * (std::max(x, 0.0) + width_ * std::log1p(small));
          }
          return regret / tail_;
        });
  }

private:
  double tail_;
  double width_;
};

} // namespace

RODEO_PLUGIN(SmoothedCvar, "smoothed_cvar", "1.0")
