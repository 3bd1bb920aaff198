#include "analysis/tail_drivers.hpp"

#include "evaluate/samples/rounds.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

using Values = std::vector<double>; // by sample

class Explainer {
public:
  Explainer(const Samples& samples, Span<const double> pi, double tail, bool is_drawn)
      : samples_(samples), pi_(pi), count_(static_cast<double>(pi.size())), is_drawn_(is_drawn),
        bins_(std::max(4.0, std::min(8 / tail, count_ / 16))) {
    for (std::size_t s = 0; s < pi.size(); ++s)
      variance_ += samples.probabilities[s] * (pi[s] - 1) * (pi[s] - 1);
  }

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

  /// The variance of π's means over bins of the values, relative to π's own: its first-order Sobol' index.
  /// That also sees a tail which lies at both ends, or in the middle. `fitted` numbers went into choosing the values.
  double share(const Values& values, std::size_t fitted = 0) const {
    std::vector<std::size_t> order = first_rows(values.size());
    std::ranges::stable_sort(order, {}, [&](std::size_t s) { return values[s]; });
    double explained = 0;
    auto freedom = static_cast<double>(fitted) - 1;
    std::array<double, 2> bin{}; // its probability, and that times its mean of π − 1
    for (std::size_t k = 0; k < order.size(); ++k) {
      const double probability = samples_.probabilities[order[k]];
      bin = {bin[0] + probability, bin[1] + probability * (pi_[order[k]] - 1)};
      if (k + 1 < order.size() && (bin[0] * bins_ < 1 - 1e-9 || values[order[k + 1]] == values[order[k]]))
        continue;
      explained += bin[1] * bin[1] / bin[0];
      freedom += 1;
      bin = {};
    }
    const double by_chance = is_drawn_ ? std::min(0.9, freedom / count_) : 0;
    return variance_ > 1e-12 ? std::clamp((explained / variance_ - by_chance) / (1 - by_chance), 0.0, 1.0) : 0;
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
  double bins_;
  double variance_ = 0;
};

} // namespace

std::vector<TailDriver> find_tail_drivers(const DiscreteProblem& problem, const Samples& samples, Span<const double> pi,
                                          double tail) {
  std::vector<TailDriver> drivers;
  if (problem.quantities.random_variables().empty())
    return drivers;
  const Explainer explainer(samples, pi, tail, problem.method() != Sampler::Method::fixed);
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
  std::ranges::stable_sort(drivers, std::greater(), &TailDriver::share);
  return drivers;
}

} // namespace rodeo
