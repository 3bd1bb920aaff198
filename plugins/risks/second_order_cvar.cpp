// R = the mean of CVaR_s[J] over the tails s from 0 to tail
//   "risk": {"plugin": "second_order_cvar", "tail": 0.1}
#include <rodeo/tail.hpp>

#include <cmath>

namespace {

class SecondOrderCvar final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Second-order CVaR: the mean of the CVaRs of all thinner tails. It weighs the outcomes of its "
                    "tail the more, the worse they are.");
    rodeo::declare_level(plugin);
    plugin.example(R"({"tail": 0.25})");
    plugin.example(R"({"tail": 1})");
  }
  explicit SecondOrderCvar(const rodeo::Parameters& parameters) : tail_(rodeo::read_tail(parameters)) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const double edge = rodeo::find_quantile(outcomes, tail_).value;
    double excess = 0;
    double worse = 0;
    rodeo::for_each_atom_from_top(outcomes, [&](const rodeo::Atom& atom, rodeo::Span<const std::size_t> members) {
      const double weight = weight_of(worse, std::min(atom.probability / tail_, 1 - worse));
      excess += weight * (atom.loss - edge);
      for (const std::size_t i : members)
        pi[i] = weight / atom.probability;
      worse += atom.probability / tail_;
      return worse < 1;
    });
    return edge + excess;
  }

private:
  /// The integral of −log s over [from, from + width], where s is the share of the tail that is worse.
  static double weight_of(double from, double width) {
    return width * (1 - std::log(from + width)) - (from > 0 ? from * std::log1p(width / from) : 0);
  }

  double tail_;
};

} // namespace

RODEO_PLUGIN(SecondOrderCvar, "second_order_cvar", "1.0")
