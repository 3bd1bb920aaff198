#include "random/distributions.hpp"

#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/triangular.hpp>
#include <boost/math/distributions/weibull.hpp>
#include <boost/math/tools/roots.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace rodeo {
namespace {

namespace math = boost::math;
using InDouble = math::policies::policy<math::policies::promote_double<false>>;

double within_ends(double p) { return std::clamp(p, 0x1p-54, 1 - 0x1p-53); }

void find_moments(Variable& variable) {
  const double middle = variable.quantile(0.5);
  double shift = 0;
  double square = 0;
  variable.mean = middle;
  variable.deviation = 1;
  for (const auto& [score, weight] : normal_scores()) {
    const double offset = variable.standardised_at(score);
    shift += weight * offset;
    square += weight * offset * offset;
  }
  variable.mean = middle + shift;
  variable.deviation = std::sqrt(std::max(0.0, square - shift * shift));
}

/// A gamma law of so large a shape that Boost's series give up. Its cube root is then normal, to about 1 / shape of
/// its deviation (Wilson and Hilferty).
struct NarrowGamma {
  static constexpr double least_shape = 1e6;
  double centre;
  double deviation;

  math::normal_distribution<double, InDouble> root() const {
    const double spread = deviation / centre / 3;
    return math::normal_distribution<double, InDouble>(1 - spread * spread, spread);
  }
};
double mean(const NarrowGamma& law) { return law.centre; }
double standard_deviation(const NarrowGamma& law) { return law.deviation; }
double cdf(const NarrowGamma& law, double x) { return math::cdf(law.root(), std::cbrt(x / law.centre)); }
double quantile(const NarrowGamma& law, double p) { return law.centre * std::pow(math::quantile(law.root(), p), 3); }

/// For a law whose support starts at `least`.
template <class Law> Variable truncated(const Distribution& given, const Law& law, double least) {
  const auto below = [&](double x) { return x <= least ? 0 : cdf(law, x); };
  const double from = given.low ? below(*given.low) : 0;
  const double to = given.high ? below(*given.high) : 1;
  constexpr double least_share = 1e-6;
  if (!(to - from > least_share))
    given.origin.fail("low and high leave less than a millionth of this distribution. Check their units.");
  const auto inverse = [=, low = given.low.value_or(-HUGE_VAL), high = given.high.value_or(HUGE_VAL)](double p) {
    return std::clamp(quantile(law, within_ends(from + p * (to - from))), low, high);
  };
  Variable variable{given.name, inverse, mean(law), standard_deviation(law)};
  if (from > 0 || to < 1) {
    variable.distribution = "truncated " + given.name;
    find_moments(variable);
  }
  return variable;
}

Variable positive(const Distribution& given, double mean, double deviation) {
  const double spread = std::pow(deviation / mean, 2);
  if (!(mean > 0))
    given.origin.fail("a " + given.name + " variable is positive, so its mean must be too.");
  if (!(spread > 1e-12 && spread < 1e4))
    given.origin.fail("its deviation must be 0, or from a millionth to a hundred times its mean.");
  if (given.name == "lognormal") {
    const double variance = std::log1p(spread);
    return truncated(
        given, math::lognormal_distribution<double, InDouble>(std::log(mean) - variance / 2, std::sqrt(variance)), 0);
  }
  if (given.name != "weibull" && spread < 1 / NarrowGamma::least_shape)
    return truncated(given, NarrowGamma{mean, deviation}, 0);
  if (given.name != "weibull")
    return truncated(given, math::gamma_distribution<double, InDouble>(1 / spread, mean * spread), 0);
  const auto excess = [&](double inverse_shape) {
    return std::lgamma(1 + 2 * inverse_shape) - 2 * std::lgamma(1 + inverse_shape) - std::log1p(spread);
  };
  const double inverse_shape = math::tools::bisect(excess, 0.0, 20.0, math::tools::eps_tolerance<double>()).first;
  return truncated(
      given, math::weibull_distribution<double, InDouble>(1 / inverse_shape, mean / std::tgamma(1 + inverse_shape)), 0);
}

Variable between(const Distribution& given, double low, double high) {
  const double width = high - low;
  if (given.name == "uniform")
    return {given.name, [=](double p) { return low + width * p; }, low + width / 2, width / std::sqrt(12.0)};
  if (given.mode) {
    if (*given.mode < low || *given.mode > high)
      given.origin.fail("its mode must be from low to high.");
    const math::triangular_distribution<double, InDouble> law(0, (*given.mode - low) / width, 1);
    return {given.name, [=](double p) { return low + width * math::quantile(law, p); }, low + width * math::mean(law),
            width * math::standard_deviation(law)};
  }
  const double mean = given.mean.value_or(NAN);
  const double deviation = given.deviation.value_or(NAN);
  const double room = (mean - low) * (high - mean);
  const double size = room / (deviation * deviation) - 1;
  if (!(room > 0))
    given.origin.fail("its mean must lie between low and high.");
  if (!(size > 0.01 && size < 1e10))
    given.origin.fail("with these ends and this mean, its deviation must be from " + show(1e-5 * std::sqrt(room)) +
                      " to " + show(0.99 * std::sqrt(room)) + ".");
  const math::beta_distribution<double, InDouble> law(size * (mean - low) / width, size * (high - mean) / width);
  return {given.name, [=](double p) { return low + width * math::quantile(law, p); }, mean, deviation};
}

} // namespace

double Variable::standardised_at(double score) const {
  return (quantile(within_ends(std::erfc(-score / std::numbers::sqrt2) / 2)) - mean) / deviation;
}

std::vector<NormalScore> normal_scores() {
  constexpr double step = 0.04;
  std::vector<NormalScore> scores;
  for (int k = -200; k <= 200; ++k)
    scores.push_back({k * step, step * math::pdf(math::normal(), k * step)});
  return scores;
}

Variable make_variable(const Distribution& given) {
  if (given.low && given.high && !(*given.low < *given.high))
    given.origin.fail("low must be below high. For a constant, give a plain number.");
  const double mean = given.mean.value_or(NAN);
  const double deviation = given.deviation.value_or(mean); // that of an exponential variable
  if (given.deviation == 0) {
    if (mean < given.low.value_or(mean) || mean > given.high.value_or(mean))
      given.origin.fail("without a deviation it is always its mean, which is outside low and high.");
    return {given.name, {}, mean, 0};
  }
  if (given.name == "uniform" || given.name == "triangular" || given.name == "beta")
    return between(given, given.low.value_or(mean - std::numbers::sqrt3 * deviation),
                   given.high.value_or(mean + std::numbers::sqrt3 * deviation));
  if (given.name == "normal")
    return truncated(given, math::normal_distribution<double, InDouble>(mean, deviation), -HUGE_VAL);
  return positive(given, mean, deviation);
}

} // namespace rodeo
