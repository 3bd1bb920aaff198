#include "evaluate/smoothing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

/// Masses at descending places, each spread with the density exp(−|x|) / 2. Gap k lies just above place k.
class LaplaceMixture {
public:
  LaplaceMixture(std::vector<double> places, const std::vector<double>& masses)
      : places_(std::move(places)), gaps_(places_.size() + 1) {
    const std::size_t count = places_.size();
    const auto decay = [&](std::size_t k) { return k == 0 || k == count ? 0 : std::exp(places_[k] - places_[k - 1]); };
    for (std::size_t k = 0; k < count; ++k)
      gaps_[k + 1] = {gaps_[k].mass + masses[k], gaps_[k].moment + masses[k] * places_[k],
                      gaps_[k].from_above * decay(k) + masses[k] / 2, 0};
    for (std::size_t k = count; k-- > 0;)
      gaps_[k].from_below = gaps_[k + 1].from_below * decay(k + 1) + masses[k] / 2;
  }

  double mass_above(double x) const {
    return mass_above(x, std::ranges::lower_bound(places_, x, std::greater()) - places_.begin());
  }

  struct Tail {
    double quantile;
    double moment; ///< the integral of x above it
  };
  /// For ascending masses, all below the total. The mixture's own masses must be positive.
  std::vector<Tail> tails(Span<const double> masses) const {
    std::vector<Tail> found;
    std::size_t k = 0;
    for (const double mass : masses) {
      while (k < places_.size() && mass_above(places_[k], k) < mass)
        ++k;
      const Gap& gap = gaps_[k];
      const double high = k > 0 ? places_[k - 1] : HUGE_VAL;
      const double low = k < places_.size() ? places_[k] : -HUGE_VAL;
      // The mass that crosses the quantile upwards and the mass that crosses it downwards have a known difference and
      // a known product.
      const double difference = mass - gap.mass;
      const double sum =
          std::sqrt(difference * difference + 4 * gap.from_above * gap.from_below * std::exp(low - high));
      const double quantile = sum == 0          ? (low + high) / 2
                              : difference >= 0 ? low - std::log((sum + difference) / (2 * gap.from_below))
                                                : high + std::log((sum - difference) / (2 * gap.from_above));
      found.push_back({std::clamp(quantile, low, high), gap.moment + difference * quantile + sum});
    }
    return found;
  }

  double moment() const { return gaps_.back().moment; }

private:
  struct Gap {
    double mass = 0; ///< of the places above, like `moment`
    double moment = 0;
    double from_above = 0; ///< their density at the gap's upper end
    double from_below = 0; ///< that of the others at its lower end
  };

  double mass_above(double x, std::size_t k) const {
    return gaps_[k].mass - (k > 0 ? gaps_[k].from_above * std::exp(x - places_[k - 1]) : 0) +
           (k < places_.size() ? gaps_[k].from_below * std::exp(places_[k] - x) : 0);
  }

  std::vector<double> places_;
  std::vector<Gap> gaps_;
};

/// From the top. Equally likely outcomes get a whole number of slices each. Otherwise the first is as thin as the
/// rarest outcome, and they widen slowly, so that a tail of any size is resolved.
std::vector<double> slice_probabilities(Span<const double> probabilities) {
  constexpr double fewest = 256;
  constexpr double growth = 0.02;
  const auto count = static_cast<double>(probabilities.size());
  const double widest = 1 / (count * std::ceil(fewest / count));
  const double thinnest = std::min(widest, std::ranges::min(probabilities));
  std::vector<double> slices;
  double tail = 0;
  while (1 - tail > 1.5 * widest)
    tail += slices.emplace_back(std::clamp(growth * tail, thinnest, widest));
  slices.push_back(1 - tail);
  return slices;
}

} // namespace

double convolved_risk(const RiskFunction& risk, double width, const Outcomes& outcomes, Span<double> pi) {
  std::vector<std::size_t> order(outcomes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater(), [&](std::size_t i) { return outcomes.losses[i]; });
  const double top = outcomes.losses[order[0]];
  const auto place_of = [&](std::size_t i) { return (outcomes.losses[i] - top) / width; };
  std::vector<double> places;
  std::vector<double> masses;
  for (const std::size_t i : order) {
    places.push_back(place_of(i));
    masses.push_back(outcomes.probabilities[i]);
  }
  // Probabilities sum to 1 only to rounding, and the last slice would magnify that.
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  for (double& mass : masses)
    mass /= total;
  const LaplaceMixture law(std::move(places), masses);

  const std::vector<double> slices = slice_probabilities(outcomes.probabilities);
  std::vector<double> cuts(slices.size() - 1);
  std::partial_sum(slices.begin(), slices.end() - 1, cuts.begin());
  const std::vector<LaplaceMixture::Tail> tails = law.tails(cuts);
  std::vector<double> means(slices.size());
  for (std::size_t j = 0; j < slices.size(); ++j)
    means[j] = top + width * ((j < cuts.size() ? tails[j].moment : law.moment()) - (j > 0 ? tails[j - 1].moment : 0)) /
                         slices[j];
  std::vector<double> slice_pi(slices.size());
  const double value = risk({means, slices}, slice_pi);

  // An outcome's π is the mean of the slices' over its own blur: their steps at the quantiles, blurred likewise.
  std::vector<double> quantiles;
  std::vector<double> steps;
  for (std::size_t j = 0; j < cuts.size(); ++j) {
    quantiles.push_back(tails[j].quantile);
    steps.push_back(slice_pi[j + 1] - slice_pi[j]);
  }
  const LaplaceMixture blurred(std::move(quantiles), steps);
  double largest = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    pi[i] = slice_pi[0] + blurred.mass_above(place_of(i));
    largest = std::max(largest, std::abs(pi[i]) * outcomes.probabilities[i]);
  }
  constexpr double negligible = 1e-12; // Far from the steps, rounding is all that is left of them.
  for (std::size_t i = 0; i < outcomes.size(); ++i)
    pi[i] = std::abs(pi[i]) * outcomes.probabilities[i] > negligible * largest ? pi[i] : 0;
  return value;
}

double mean_loss(const Outcomes& outcomes, Span<double> pi) {
  std::ranges::fill(pi, 1.0);
  return outcomes.mean();
}

RiskFunction smoothed_risk(RiskFunction risk, const Smoothing& smoothing) {
  if (smoothing.is_mean)
    return mean_loss;
  if (smoothing.outcome_width == 0)
    return risk;
  return [risk = std::move(risk), width = smoothing.outcome_width](const Outcomes& outcomes, Span<double> pi) {
    return convolved_risk(risk, width, outcomes, pi);
  };
}

} // namespace rodeo
