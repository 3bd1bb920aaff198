// R = Σ weight_k R_k[J]
//   "risk": {"plugin": "weighted_sum", "terms": [{"weight": 0.7, "risk": {"plugin": "expectation"}},
//                                                {"weight": 0.3, "risk": {"plugin": "worst_case"}}]}
#include <rodeo/risk_measure.hpp>

#include <algorithm>
#include <cmath>

namespace {

class WeightedSum final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A weighted sum of any risks, your own included. It keeps the laws that all its terms have.");
    rodeo::Declaration term;
    term.number("weight", "The factor of this term. If the weights add up to 1, the sum is in the units of the loss.")
        .at_least(0);
    term.risk("risk", "The term's risk.");
    plugin.group("terms", "What is added up.", term).list(1);
    plugin.example(R"({"terms": [{"weight": 0.7, "risk": {"plugin": "expectile", "level": 0.8}},
                                 {"weight": 0.3, "risk": {"plugin": "cvar", "tail": 0.1}}]})");
  }
  explicit WeightedSum(const rodeo::Parameters& parameters) {
    for (const rodeo::Parameters& term : parameters["terms"].items())
      if (Term made{term["weight"].number(), term["risk"].risk()}; made.weight > 0)
        terms_.push_back(std::move(made));
    if (terms_.empty())
      parameters["terms"].fail("every weight is 0. Give at least one term a weight.");
  }

  rodeo::RiskLaws laws() const override {
    rodeo::RiskLaws all = rodeo::RiskLaws::coherent();
    double total = 0;
    for (const auto& [weight, risk] : terms_) {
      const rodeo::RiskLaws own = risk->laws();
      all = {all.convex && own.convex, all.monotone && own.monotone,
             all.translation_equivariant && own.translation_equivariant, all.homogeneous && own.homogeneous};
      total += weight;
    }
    all.translation_equivariant = all.translation_equivariant && std::abs(total - 1) < 1e-12;
    return all;
  }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    double sum = 0;
    for (const Term& term : terms_) {
      std::vector<double> own(pi.size());
      sum += term.weight * term.risk->evaluate(outcomes, own);
      std::ranges::transform(pi, own, pi.begin(),
                             [&](double so_far, double slope) { return so_far + term.weight * slope; });
    }
    return sum;
  }

  std::optional<double> unsmoothed(const rodeo::Outcomes& outcomes) const override {
    double sum = 0;
    bool is_smoothed = false;
    for (const auto& [weight, risk] : terms_) {
      const std::optional<double> plain = risk->unsmoothed(outcomes);
      std::vector<double> pi(outcomes.size());
      sum += weight * (plain ? *plain : risk->evaluate(outcomes, pi));
      is_smoothed = is_smoothed || plain;
    }
    return is_smoothed ? std::optional(sum) : std::nullopt;
  }

private:
  struct Term {
    double weight;
    std::shared_ptr<const rodeo::RiskMeasure> risk;
  };
  std::vector<Term> terms_;
};

} // namespace

RODEO_PLUGIN(WeightedSum, "weighted_sum", "1.0")
