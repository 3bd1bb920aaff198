// R = the tail whose CVaR is the threshold  =  min over a ≥ 0 of E[(a (J − threshold) + 1)₊]
//   "risk": {"plugin": "buffered_probability", "threshold": 3}
#include <rodeo/tail.hpp>

#include <algorithm>

namespace {

class BufferedProbability final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("The buffered probability of exceedance: the tail whose CVaR equals the threshold. It bounds P(J > "
                    "threshold) from above, and is 1, with no gradient, while the mean is above the threshold.");
    plugin.number("threshold", "In the units of J.");
    plugin.example(R"({"threshold": 0.6})");
  }
  explicit BufferedProbability(const rodeo::Parameters& parameters) : threshold_(parameters["threshold"].number()) {}

  rodeo::RiskLaws laws() const override { return {.monotone = true}; }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    double tail = 0;
    double surplus = 0; // E[J − threshold] over the tail so far
    std::vector<std::size_t> inside;
    rodeo::for_each_atom_from_top(outcomes, [&](const rodeo::Atom& atom, rodeo::Span<const std::size_t> members) {
      const double gap = threshold_ - atom.loss;
      const bool is_last = atom.probability * gap > surplus;
      const double share = is_last ? surplus / (atom.probability * gap) : 1;
      tail += share * atom.probability;
      surplus -= atom.probability * gap;
      for (std::size_t k = 0; is_last && k < inside.size(); ++k)
        pi[inside[k]] = 1 / gap;
      for (const std::size_t i : members) {
        pi[i] = is_last ? share / gap : 0;
        inside.push_back(i);
      }
      return !is_last;
    });
    return std::min(tail, 1.0);
  }

private:
  double threshold_;
};

} // namespace

RODEO_PLUGIN(BufferedProbability, "buffered_probability", "1.0")
