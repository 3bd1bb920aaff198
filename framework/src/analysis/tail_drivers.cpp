#include "analysis/tail_drivers.hpp"

#include "evaluate/samples/rounds.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

using Values = std::vector<double>; // by sample

struct Sum {
  double probability = 0;
  double excess = 0; ///< of π over 1, times the probability
};

/// The variance that the best step explains, and then the best ones on either side of it. `sums` are cumulative.
double explained(Span<const Sum> sums, double least_gain, int depth = 0) {
  constexpr int deepest = 12;
  const auto square = [&](std::size_t from, std::size_t to) {
    const double probability = sums[to].probability - sums[from].probability;
    return probability > 0 ? std::pow(sums[to].excess - sums[from].excess, 2) / probability : 0;
  };
  const std::size_t last = sums.size() - 1;
  std::pair<double, std::size_t> best{least_gain, 0};
  for (std::size_t cut = 1; cut < last && depth < deepest; ++cut)
    best = std::max(best, {square(0, cut) + square(cut, last) - square(0, last), cut});
  const auto [gain, cut] = best;
  return cut == 0 ? 0
                  : gain + explained(sums.subspan(0, cut + 1), least_gain, depth + 1) +
                        explained(sums.subspan(cut, sums.size() - cut), least_gain, depth + 1);
}

class Explainer {
public:
  Explainer(const Samples& samples, Span<const double> pi, bool is_drawn)
      : samples_(samples), pi_(pi), count_(static_cast<double>(pi.size())), is_drawn_(is_drawn) {
    for (std::size_t s = 0; s < pi.size(); ++s)
      variance_ += samples.probabilities[s] * (pi[s] - 1) * (pi[s] - 1);
  }

  bool has_tail() const { return variance_ > 1e-12; }

  template <class Rule> Values values(const Rule& rule) const {
    Values found(pi_.size());
    for (std::size_t s = 0; s < found.size(); ++s)
      found[s] = rule(samples_.z.row(s));
    return found;
  }

  /// Without a name or a share.
  TailDriver moments(const Values& values) const {
    TailDriver driver;
    driver.mean = driver.tail_mean = Outcomes{values, samples_.probabilities}.mean();
    for (std::size_t s = 0; s < values.size(); ++s) {
      const double offset = values[s] - driver.mean;
      driver.deviation += samples_.probabilities[s] * offset * offset;
      driver.tail_mean += samples_.probabilities[s] * pi_[s] * offset;
    }
    driver.deviation = std::sqrt(driver.deviation);
    return driver;
  }

  /// The variance of π's best fit by steps in the values, relative to π's own: its first-order Sobol' index.
  /// That also sees a tail which lies at both ends, or in the middle. `fitted` numbers went into choosing the values.
  double share(const Values& values, std::size_t fitted = 0) const {
    std::vector<std::size_t> order = first_rows(values.size());
    std::ranges::stable_sort(order, {}, [&](std::size_t s) { return values[s]; });
    std::vector<Sum> sums(1); // up to each change of the value
    for (std::size_t k = 0; k < order.size(); ++k) {
      if (k == 0 || values[order[k]] != values[order[k - 1]])
        sums.push_back(sums.back());
      sums.back().probability += samples_.probabilities[order[k]];
      sums.back().excess += samples_.probabilities[order[k]] * (pi_[order[k]] - 1);
    }
    // A step must explain more than the best one does by chance, unless each value comes with all of the others'.
    const bool is_exact = !is_drawn_ && 2 * (sums.size() - 1) <= order.size();
    const double least_gain = is_exact ? 0 : 2 * std::log(count_) / count_ * variance_;
    const double by_chance = std::min(0.9, static_cast<double>(fitted) / count_);
    return has_tail() ? std::clamp((explained(sums, least_gain) / variance_ - by_chance) / (1 - by_chance), 0.0, 1.0)
                      : 0;
  }

  /// For several coefficients: that of the direction in which the tail lies, or of a leading one if that is more.
  double share(Span<const std::size_t> places) const {
    constexpr std::size_t leading = 4;
    double best = 0;
    Values along(pi_.size());
    for (std::size_t k = 1; k < places.size(); ++k) {
      const Values own = values([&](const double* z) { return z[places[k]]; });
      const TailDriver found = moments(own);
      for (std::size_t s = 0; s < own.size() && found.deviation > 0; ++s)
        along[s] += (found.tail_mean - found.mean) / found.deviation * own[s] / found.deviation;
      best = k <= leading ? std::max(best, share(own)) : best;
    }
    return std::max(best, share(along, places.size() - 1));
  }

private:
  const Samples& samples_;
  Span<const double> pi_;
  double count_;
  bool is_drawn_;
  double variance_ = 0;
};

} // namespace

std::vector<TailDriver> find_tail_drivers(const DiscreteProblem& problem, const Samples& samples,
                                          Span<const double> pi) {
  std::vector<TailDriver> drivers;
  if (problem.quantities.random_variables().empty())
    return drivers;
  const Explainer explainer(samples, pi, problem.method() != Sampler::Method::fixed);
  const auto add = [&](const Quantity& source, const Quantity* named, bool is_variable) {
    const Values values = explainer.values([&](const double* z) { return source.value(z); });
    TailDriver& driver = drivers.emplace_back(explainer.moments(values));
    driver.name = source.name;
    driver.quantity = named;
    driver.share = is_variable ? explainer.share(values) : explainer.share(source.places);
  };
  for (const Quantity& quantity : problem.quantities.all)
    if (quantity.is_random())
      add(quantity, &quantity, !quantity.field);
  for (const Quantity& model : problem.models)
    if (model.is_random())
      add(model, nullptr, false);
  if (drivers.size() == 1 && explainer.has_tail()) // Nothing else can tell the outcomes apart.
    drivers[0].share = 1;
  std::ranges::stable_sort(drivers, std::greater(), &TailDriver::share);
  return drivers;
}

} // namespace rodeo
