#include "random/copula.hpp"

#include <Eigen/Eigenvalues>
#include <boost/math/tools/roots.hpp>
#include <rodeo/parallel.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t degrees = 24;
using Series = std::array<double, degrees>;

/// The standardised variable as a function of its normal score, in the orthonormal Hermite polynomials from degree 1.
Series hermite_series(const Variable& variable) {
  Series series{};
  if (variable.distribution == "normal")
    return {1};
  for (const auto& [score, weight] : normal_scores()) {
    const double value = variable.standardised_at(score);
    std::array<double, 2> polynomials{1, score};
    for (std::size_t k = 0; k < degrees; ++k) {
      series[k] += weight * value * polynomials[1];
      polynomials = {polynomials[1], (score * polynomials[1] - std::sqrt(k + 1) * polynomials[0]) / std::sqrt(k + 2)};
    }
  }
  return series;
}

/// Mehler's formula for the correlation of two variables whose scores have the correlation `inner`.
double outer_correlation(const Series& a, const Series& b, double inner) {
  double sum = 0;
  for (std::size_t k = degrees; k-- > 0;)
    sum = inner * (sum + a[k] * b[k]);
  return sum;
}

} // namespace

Copula::Copula(std::vector<Variable> variables, const std::vector<std::string>& names, Block correlations,
               const Origin& origin)
    : variables_(std::move(variables)), correlations_(std::move(correlations)), mix_(correlations_) {
  constexpr double series_error = 1e-3;
  const auto count = std::ssize(variables_);
  std::vector<Series> series;
  std::ranges::transform(variables_, std::back_inserter(series), hermite_series);
  Eigen::MatrixXd inner = Eigen::MatrixXd::Identity(count, count);
  for (Eigen::Index i = 0; i < count; ++i)
    for (Eigen::Index j = 0; j < i; ++j) {
      const auto outer = [&](double x) { return outer_correlation(series[i], series[j], x); };
      const double wanted = correlations_(i, j);
      if (wanted < outer(-1) - series_error || wanted > outer(1) + series_error)
        origin.fail("with their distributions, " + names[j] + " and " + names[i] + " cannot have the correlation " +
                    show(wanted) + ". It can be from " + show(std::round(1000 * outer(-1)) / 1000) + " to " +
                    show(std::round(1000 * outer(1)) / 1000) + ".");
      const auto excess = [&](double x) { return outer(x) - std::clamp(wanted, outer(-1), outer(1)); };
      inner(i, j) = inner(j, i) =
          boost::math::tools::bisect(excess, -1.0, 1.0, [](double a, double b) { return b - a < 1e-15; }).first;
    }
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spectrum(inner);
  if (spectrum.eigenvalues()[0] < -1e-9)
    origin.fail("the correlations contradict each other: their matrix is not positive semi-definite. A pair that is "
                "not listed counts as 0, so list it too, or weaken the others.");
  Eigen::Map<Eigen::MatrixXd>(mix_.data(), count, count) = spectrum.eigenvectors() *
                                                           spectrum.eigenvalues().cwiseMax(0).cwiseSqrt().asDiagonal() *
                                                           spectrum.eigenvectors().transpose();
}

bool Copula::is_linear() const {
  return std::ranges::count(variables_, "normal", &Variable::distribution) == std::ssize(variables_);
}

void Copula::apply(Block& z, Span<const std::size_t> places) const {
  parallel_for(z.rows(), 2048, [&](std::size_t begin, std::size_t end) {
    std::vector<double> scores(places.size());
    for (std::size_t s = begin; s < end; ++s) {
      std::ranges::transform(places, scores.begin(), [&](std::size_t place) { return z(s, place); });
      for (std::size_t i = 0; i < places.size(); ++i)
        z(s, places[i]) =
            variables_[i].standardised_at(std::inner_product(scores.begin(), scores.end(), mix_.row(i), 0.0));
    }
  });
}

} // namespace rodeo
