// R = ∫ spectrum(p) quantile_J(p) dp over [0, 1]
//   "risk": {"plugin": "spectral", "spectrum": "exp(10 * p)"}
#include "tail.hpp"

#include <cmath>
#include <utility>

namespace {

class Spectral final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A spectral risk: the quantiles of J, weighted by a spectrum. R = ∫ spectrum(p) × quantile(p) dp, "
                    "where p = 1 is the worst outcome.");
    plugin.formula("spectrum", "It must be finite, not negative, and never fall. Rodeo scales it to the integral 1.",
                   {"p"});
    plugin.example(R"json({"spectrum": "exp(4 * p)"})json");
  }
  explicit Spectral(const rodeo::Parameters& parameters) : spectrum_(parameters["spectrum"].formula({"p"})), above_{0} {
    double previous = HUGE_VAL;
    for (std::size_t k = 0; k <= pieces; ++k) {
      const double tail = static_cast<double>(k) / pieces;
      const double value = at(tail);
      if (!std::isfinite(value) || value < 0 || value > previous * (1 + 1e-12))
        spectrum_.fail("is negative, falling or not finite at p = " + rodeo::show(1 - tail) + ".");
      previous = value;
      if (k < pieces)
        above_.push_back(above_.back() + between(tail, tail + 1.0 / pieces));
    }
    if (above_.back() == 0)
      spectrum_.fail("is 0 everywhere.");
  }

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    double risk = 0;
    double tail = 0;
    double taken = 0;
    rodeo::risks::for_each_atom_from_top(outcomes, [&](const rodeo::risks::Atom& atom,
                                                       rodeo::Span<const std::size_t> members) {
      const double before = std::exchange(taken, weight_of_tail(tail + atom.probability));
      // A difference of two sums would lose a very light atom's weight.
      const double weight = (atom.probability < 1e-9 ? at(tail) * atom.probability : taken - before) / above_.back();
      tail += atom.probability;
      risk += weight * (atom.loss - outcomes.losses[0]);
      for (const std::size_t i : members)
        pi[i] = weight / atom.probability;
      return true;
    });
    return outcomes.losses[0] + risk;
  }

private:
  static constexpr std::size_t pieces = 20000; // so that a jump at a round p falls between two

  double at(double tail) const {
    const double p = std::max(0.0, 1 - tail);
    return spectrum_({&p, 1});
  }
  double between(double from, double to) const {
    constexpr double gauss = 0.21132486540518713;
    return (to - from) * (at(std::lerp(from, to, gauss)) + at(std::lerp(to, from, gauss))) / 2;
  }
  double weight_of_tail(double tail) const {
    const auto k = std::min(pieces, static_cast<std::size_t>(tail * pieces));
    return above_[k] + (k < pieces ? between(static_cast<double>(k) / pieces, tail) : 0);
  }

  rodeo::Formula spectrum_;
  std::vector<double> above_;
};

} // namespace

RODEO_PLUGIN(Spectral, "spectral", "1.0")
