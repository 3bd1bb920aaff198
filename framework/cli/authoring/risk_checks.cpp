#include "authoring/authoring.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace rodeo {
namespace {

using Values = std::vector<double>;

/// Outcomes, with a second set of losses for the laws that compare two.
struct Case {
  Values losses;
  Values other;
  Values probabilities;
  double unit = 1; ///< the size of the losses
};

/// Small cases come first, so that a counterexample is short. Some have ties, and some unequal weights.
/// They come again around each of the `levels`, since a risk may do nothing away from its threshold.
std::vector<Case> cases(const Values& levels) {
  std::mt19937 engine(1);
  const auto uniform = [&] { return static_cast<double>(engine() % 10000) / 10000; };
  std::vector<Case> all;
  for (const std::size_t size : {1, 2, 3, 4, 6, 10, 30})
    for (int variant = 0; variant < 32; ++variant) {
      Case& next = all.emplace_back();
      const auto loss = [&] { return variant % 2 == 0 ? 2 * uniform() - 0.7 : std::floor(4 * uniform()) * 0.5 - 0.55; };
      for (std::size_t i = 0; i < size; ++i) {
        next.losses.push_back(loss());
        next.other.push_back(loss());
        next.probabilities.push_back(
            variant % 4 < 2 ? 1 : (variant < 20 ? 0.05 + uniform() : 0.002 + std::pow(uniform(), 6)));
      }
      const double total = std::accumulate(next.probabilities.begin(), next.probabilities.end(), 0.0);
      for (double& probability : next.probabilities)
        probability /= total;
    }
  const std::size_t plain = all.size();
  for (const double level : levels)
    for (std::size_t c = 0; c < plain && level != 0; ++c) {
      Case moved = all[c];
      moved.unit = std::abs(level);
      for (Values* losses : {&moved.losses, &moved.other})
        for (double& loss : *losses)
          loss = level * (loss + 0.71234);
      all.push_back(moved);
    }
  return all;
}

Values mix(double s, const Values& a, double t, const Values& b, double constant = 0) {
  Values sum;
  std::ranges::transform(a, b, std::back_inserter(sum), [&](double x, double y) { return s * x + t * y + constant; });
  return sum;
}

/// The risk under one case's probabilities.
class Probe {
public:
  Probe(const Loaded<RiskMeasure>& risk, Case given)
      : case_(std::move(given)), risk_(risk), value_(of(case_.losses, &pi_)) {}

  double of(const Values& losses, Values* slopes = nullptr) const {
    Values own(losses.size());
    const double risk = risk_.call(&RiskMeasure::evaluate, Outcomes{losses, case_.probabilities}, own);
    if (!std::isfinite(std::accumulate(own.begin(), own.end(), risk)))
      risk_.fail(fmt::format("gave NaN or infinity for J = {} with probabilities {}.", losses, case_.probabilities));
    if (slopes != nullptr)
      *slopes = own;
    return risk;
  }
  double slack() const { return 1e-8 * (std::max(1.0, case_.unit) + std::abs(value_)); }

  std::string gradient() const {
    const double step = 1e-6 * case_.unit;
    Values sorted = case_.losses;
    std::ranges::sort(sorted);
    for (std::size_t i = 0; i < pi_.size(); ++i) {
      const auto slope = [&](double by) {
        Values moved = case_.losses;
        moved[i] += by;
        return (of(moved) - value_) / by;
      };
      // At a kink any value between the two one-sided slopes is right.
      const auto [low, high] = std::minmax({slope(-step), slope(step)});
      const double claimed = case_.probabilities[i] * pi_[i];
      const double margin = 1e-4 * (std::abs(claimed) + 1e-3 * (1 + std::abs(value_)) / case_.unit);
      const bool is_tied = std::ranges::adjacent_find(sorted) != sorted.end() || sorted.size() == 1;
      if ((claimed < low - margin || claimed > high + margin) && (!is_tied || risk_.call(&RiskMeasure::laws).convex))
        return fmt::format("probabilities[{0}] × pi[{0}] is {1:.8g}, but finite differences give {2:.8g} to {3:.8g}", i,
                           claimed, low, high);
    }
    return "";
  }

  std::string law_invariance() const {
    Case twin = case_; // reversed, with the first outcome listed twice at half its probability
    twin.losses.push_back(case_.losses[0]);
    twin.probabilities.push_back(twin.probabilities[0] /= 2);
    std::ranges::reverse(twin.losses);
    std::ranges::reverse(twin.probabilities);
    return differs(Probe(risk_, twin).value_, value_, "the same law, reordered and with outcome 0 split in two");
  }

  std::string convexity() const {
    double support = value_;
    for (std::size_t i = 0; i < pi_.size(); ++i)
      support += case_.probabilities[i] * pi_[i] * (case_.other[i] - case_.losses[i]);
    const double far = of(case_.other);
    if (const double middle = of(mix(0.5, case_.losses, 0.5, case_.other)); middle > (value_ + far) / 2 + slack())
      return fmt::format("with K = {}, R[(J + K)/2] = {} exceeds (R[J] + R[K])/2 = {}", case_.other, middle,
                         (value_ + far) / 2);
    return far < support - 10 * slack()
               ? fmt::format("with K = {}, R[K] = {} is below R[J] + E[π (K − J)] = {}", case_.other, far, support)
               : "";
  }

  std::string monotonicity() const {
    for (std::size_t i = 0; i < pi_.size(); ++i) {
      Values raised = case_.losses;
      raised[i] += 0.01 * case_.unit;
      if (of(raised) < value_ - slack())
        return fmt::format("raising loss {} to {} lowers the risk from {} to {}", i, raised[i], value_, of(raised));
    }
    Values larger;
    std::ranges::transform(case_.losses, case_.other, std::back_inserter(larger),
                           [](double a, double b) { return std::max(a, b); });
    return of(larger) < value_ - slack()
               ? fmt::format("the larger losses {} have the lower risk {} < {}", larger, of(larger), value_)
               : "";
  }

  std::string translation() const { return differs(of(mix(1, case_.losses, 0, case_.other, 3)), value_ + 3, "J + 3"); }

  std::string homogeneity() const {
    for (const double factor : {2.0, 0x1p-40, 0x1p40})
      if (std::string found = differs(of(mix(factor, case_.losses, 0, case_.other)) / factor, value_,
                                      fmt::format("{0:g} J, divided by {0:g}", factor));
          !found.empty())
        return found;
    return "";
  }

private:
  std::string differs(double got, double wanted, const std::string& what) const {
    return std::abs(got - wanted) > slack() ? fmt::format("the risk of {} is {}, not {}", what, got, wanted) : "";
  }

  Case case_;
  const Loaded<RiskMeasure>& risk_;
  Values pi_;
  double value_;
};

} // namespace

std::vector<Check> risk_checks(const Loaded<RiskMeasure>& risk, const std::vector<double>& levels) {
  std::vector<Check> checks;
  const auto add = [&](bool promised, const char* law, std::string (Probe::*test)() const) {
    const auto search = [risk, test, levels] {
      for (const Case& c : cases(levels))
        if (const std::string found = (Probe(risk, c).*test)(); !found.empty())
          return fmt::format("J = {} with probabilities {}: {}", c.losses, c.probabilities, found);
      return std::string();
    };
    if (promised)
      checks.push_back({law, search});
  };
  const RiskLaws laws = risk.call(&RiskMeasure::laws);
  add(true, "the subgradient matches finite differences", &Probe::gradient);
  add(true, "it depends only on the law of J", &Probe::law_invariance);
  add(laws.convex, "convex", &Probe::convexity);
  add(laws.monotone, "monotone", &Probe::monotonicity);
  add(laws.translation_equivariant, "translation equivariant", &Probe::translation);
  add(laws.homogeneous, "homogeneous", &Probe::homogeneity);
  return checks;
}

} // namespace rodeo
