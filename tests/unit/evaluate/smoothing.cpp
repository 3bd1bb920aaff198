#include "evaluate/smoothing.hpp"

#include "evaluate/checked_calls.hpp"
#include "helpers.hpp"

#include <algorithm>
#include <numeric>

using namespace rodeo;
using namespace rodeo::test;

namespace {

struct ShortTable {
  ShortTable(unsigned seed, std::size_t rows, bool is_even) {
    Dice dice(seed);
    for (std::size_t i = 0; i < rows; ++i) {
      losses.push_back(i == 1 ? losses[0] : 300 + dice.between(0, 1)); // with a tie
      probabilities.push_back(is_even ? 1 : std::pow(10, dice.between(-3, 0)));
    }
    const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
    for (double& probability : probabilities)
      probability /= sum;
  }

  double smoothed(const std::string& block, double width) {
    const Loaded<RiskMeasure> risk = make<RiskMeasure>(block);
    pi.resize(losses.size());
    const auto call = [&](const Outcomes& outcomes, Span<double> out) { return checked_risk(risk, outcomes, out); };
    return width > 0 ? convolved_risk(call, width, {losses, probabilities}, pi) : call({losses, probabilities}, pi);
  }

  std::vector<double> losses;
  std::vector<double> probabilities;
  std::vector<double> pi;
};

} // namespace

TEST_CASE("smoothing: the gradient is exact, at ties too, for risks that are convex or not") {
  const std::string risk =
      GENERATE(R"({"plugin": "worst_case"})", R"({"plugin": "cvar", "tail": 0.3})", R"({"plugin": "var", "tail": 0.3})",
               R"({"plugin": "probability", "threshold": 300.6})", R"({"plugin": "mean_deviation", "weight": 1})");
  ShortTable table(GENERATE(1U, 2U), GENERATE(2U, 7U, 40U), GENERATE(true, false));
  table.smoothed(risk, 0.05);
  const std::vector<double> pi = table.pi;
  for (std::size_t i = 0; i < std::min<std::size_t>(7, pi.size()); ++i) {
    constexpr double step = 1e-4;
    table.losses[i] += step;
    const double above = table.smoothed(risk, 0.05);
    table.losses[i] -= 2 * step;
    const double below = table.smoothed(risk, 0.05);
    table.losses[i] += step;
    INFO(risk << i);
    CHECK(pi[i] * table.probabilities[i] == Approx((above - below) / (2 * step)).epsilon(1e-3).margin(1e-6));
  }
}

TEST_CASE("smoothing: it tends to the risk, keeps the mean, and has Laplace's tail") {
  ShortTable table(3, 5, GENERATE(true, false));
  for (const char* risk : {R"({"plugin": "worst_case"})", R"({"plugin": "cvar", "tail": 0.4})"})
    CHECK(table.smoothed(risk, 1e-9) == Approx(table.smoothed(risk, 0)).epsilon(0).margin(1e-3));
  const std::string mean = R"({"plugin": "expectation"})";
  CHECK(table.smoothed(mean, 0.3) == close_to(table.smoothed(mean, 0)));
  ShortTable certain(4, 2, true);
  CHECK(certain.smoothed(R"({"plugin": "cvar", "tail": 0.125})", 2) ==
        close_to(certain.losses[0] + 2 * (1 + std::log(4)), 1e-10));
}
