// R = ∫ spectrum(p) quantile_J(p) dp over [0, 1]
//   "risk": {"plugin": "spectral", "spectrum": "exp(10 * p)"}
#include <rodeo/tail.hpp>

#include <algorithm>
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
  explicit Spectral(const rodeo::Parameters& parameters) : spectrum_(parameters["spectrum"].formula({"p"})) {
    constexpr int first_pieces = 5000; // Each is probed at its quarters.
    for (int k = 1; k <= first_pieces; ++k)
      integrate_up_to(static_cast<double>(k) / first_pieces);
    if (above_.back() == 0)
      spectrum_.fail("is 0 everywhere.");
  }

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    const double mean = outcomes.mean();
    double risk = 0;
    double tail = 0;
    double taken = 0;
    rodeo::for_each_atom_from_top(outcomes, [&](const rodeo::Atom& atom, rodeo::Span<const std::size_t> members) {
      const double before = std::exchange(taken, weight_of_tail(tail + atom.probability));
      // A difference of two sums would lose a very light atom's weight.
      const double weight = (atom.probability < 1e-9 ? at(tail) * atom.probability : taken - before) / above_.back();
      tail += atom.probability;
      risk += weight * (atom.loss - mean);
      for (const std::size_t i : members)
        pi[i] = weight / atom.probability;
      return true;
    });
    return mean + risk;
  }

private:
  double at(double tail) const { return spectrum_(std::max(0.0, 1 - tail)); }

  /// Simpson's rule. It sees both ends, so no jump hides between its points.
  double between(double from, double to) const {
    return (to - from) * (at(from) + 4 * at((from + to) / 2) + at(to)) / 6;
  }

  /// Adds pieces, which are as short as jumps and steep parts need.
  void integrate_up_to(double to) {
    const double from = tails_.back();
    const double middle = (from + to) / 2;
    if (!(std::isfinite(at(from)) && at(to) >= 0 && at(to) <= at(from) * (1 + 1e-12)))
      spectrum_.fail("is negative, falling or not finite near p = " + rodeo::show(1 - from) + ".");
    const double whole = between(from, to);
    if (std::abs(between(from, middle) + between(middle, to) - whole) <= 1e-12 * (above_.back() + whole) ||
        to - from < 1e-15) {
      tails_.push_back(to);
      above_.push_back(above_.back() + whole);
      return;
    }
    integrate_up_to(middle);
    integrate_up_to(to);
  }

  double weight_of_tail(double tail) const {
    const std::size_t k = std::ranges::upper_bound(tails_, tail) - tails_.begin() - 1;
    return above_[k] + between(tails_[k], std::min(tail, 1.0));
  }

  rodeo::Formula spectrum_;
  std::vector<double> tails_{0};
  std::vector<double> above_{0}; // the spectrum's integral over each of those tails
};

} // namespace

RODEO_PLUGIN(Spectral, "spectral", "1.0")
