#include "random/joint_law.hpp"

#include "base/wide.hpp"

#include <fmt/format.h>
#include <rodeo/parallel.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t samples_a_task = 8192;

struct Place {
  std::size_t factor;
  std::size_t column;
};

std::string describe(const RandomFactor& factor) {
  return factor.is_table() ? fmt::format("a table of {} rows", factor.table.rows()) : factor.distribution;
}

/// Returns the first column of `shared` that `factor` reads. Tables go together row by row.
std::size_t share(RandomFactor& shared, const RandomFactor& factor, std::size_t index, const Origin& name) {
  const auto is_unweighted = [](const RandomFactor& table) {
    return std::ranges::adjacent_find(table.probabilities, std::not_equal_to()) == table.probabilities.end();
  };
  if (describe(shared) == describe(factor) && is_unweighted(shared)) // One table may have the weights for all.
    shared.probabilities = factor.probabilities;
  if (describe(shared) != describe(factor) || (shared.probabilities != factor.probabilities && !is_unweighted(factor)))
    name.fail(fmt::format("states that share a random vector must agree on its law, weights included, but component {} "
                          "is {} here and {} in an earlier state.",
                          index + 1, describe(factor), describe(shared)));
  if (!factor.is_table())
    return 0;
  const std::size_t first = shared.table.columns();
  Block wider(shared.table.rows(), first + factor.table.columns());
  for (std::size_t row = 0; row < wider.rows(); ++row)
    std::copy_n(factor.table.row(row), factor.table.columns(),
                std::copy_n(shared.table.row(row), first, wider.row(row)));
  shared.table = std::move(wider);
  return first;
}

/// Calls body(first sample, count, z transposed) for eight samples at a time. Side by side they fill the SIMD
/// lanes, however short z is.
template <class Body> void for_each_batch(const Block& z, std::size_t begin, std::size_t end, const Body& body) {
  std::vector<Wide> lanes(z.columns());
  for (std::size_t first = begin; first < end; first += simd::lanes) {
    const std::size_t count = std::min(simd::lanes, end - first);
    for (std::size_t j = 0; j < z.columns(); ++j)
      lanes[j] = Wide::each([&](std::size_t lane) { return z(first + std::min(lane, count - 1), j); });
    body(first, count, lanes);
  }
}

} // namespace

double JointLaw::outcome_count() const {
  double count = 1;
  for (const RandomFactor& factor : law.factors)
    count *= factor.is_table() ? static_cast<double>(factor.table.rows()) : HUGE_VAL;
  return count;
}

JointLaw join_laws(const std::vector<StateLaw>& laws) {
  JointLaw joint;
  std::vector<RandomFactor>& factors = joint.law.factors;
  std::map<std::string, std::vector<std::size_t>> named;
  std::vector<std::vector<Place>> places(laws.size());
  for (std::size_t s = 0; s < laws.size(); ++s) {
    const auto& [law, name] = laws[s];
    std::vector<std::size_t> own;
    std::vector<std::size_t>& known = name ? named[name->text] : own;
    if (name && !known.empty() && known.size() != law.factors.size())
      warn(fmt::format(
          "{}: this state has {} random components and an earlier one {}; only the leading ones are shared.",
          name->origin.place, law.factors.size(), known.size()));
    for (std::size_t f = 0; f < law.factors.size(); ++f) {
      const RandomFactor& factor = law.factors[f];
      std::size_t first = 0;
      if (name && f < known.size()) {
        first = share(factors[known[f]], factor, f, name->origin);
      } else {
        known.push_back(factors.size());
        factors.push_back(factor);
      }
      for (std::size_t column = 0; column < factor.coefficients(); ++column)
        places[s].push_back({known[f], first + column});
    }
  }
  std::vector<std::size_t> starts{1};
  for (const RandomFactor& factor : factors)
    starts.push_back(starts.back() + factor.coefficients());
  for (const std::vector<Place>& state : places) {
    std::vector<std::size_t>& coefficients = joint.coefficients.emplace_back(1, 0);
    for (const Place& place : state)
      coefficients.push_back(starts[place.factor] + place.column);
  }
  return joint;
}

Block mean_of(const Law& law) {
  Block mean(law.size(), 1);
  mean(0, 0) = 1;
  std::size_t first = 1;
  for (const RandomFactor& factor : law.factors) {
    for (std::size_t row = 0; row < factor.table.rows(); ++row)
      for (std::size_t i = 0; i < factor.table.columns(); ++i)
        mean(first + i, 0) += factor.probabilities[row] * factor.table(row, i);
    if (!factor.is_table())
      mean(first, 0) = factor.mean;
    first += factor.coefficients();
  }
  return mean;
}

Block JointLaw::mean_of_state(std::size_t state) const {
  const Block all = mean_of(law);
  Block own(coefficients[state].size(), 1);
  std::ranges::transform(coefficients[state], own.data(), [&](std::size_t place) { return all(place, 0); });
  return own;
}

LawMoments moments_of(const JointLaw& joint) {
  const Law& law = joint.law;
  LawMoments moments{mean_of(law), Block(law.size(), law.size())};
  std::size_t first = 1;
  for (const RandomFactor& factor : law.factors) {
    const Block squares = factor.is_table() ? weighted_moments(factor.table, factor.probabilities) : Block();
    for (std::size_t i = 0; i < squares.rows(); ++i)
      for (std::size_t j = 0; j < squares.rows(); ++j)
        moments.covariance(first + i, first + j) =
            squares(i, j) - moments.mean(first + i, 0) * moments.mean(first + j, 0);
    if (!factor.is_table())
      moments.covariance(first, first) = factor.variance;
    first += factor.coefficients();
  }
  for (std::size_t i = 0; joint.copula && i < joint.correlated.size(); ++i)
    for (std::size_t j = 0; j < joint.correlated.size(); ++j)
      moments.covariance(joint.correlated[i], joint.correlated[j]) = joint.copula->correlations()(i, j);
  return moments;
}

bool is_distribution(Span<const double> probabilities) {
  return std::ranges::all_of(probabilities, [](double p) { return p > 0; }) &&
         std::abs(std::accumulate(probabilities.begin(), probabilities.end(), 0.0) - 1) < 1e-7;
}

double effective_count(Span<const double> weights) {
  double sum = 0;
  double squares = 0;
  for (const double weight : weights) {
    sum += std::abs(weight);
    squares += weight * weight;
  }
  return squares > 0 ? sum * sum / squares : HUGE_VAL;
}

std::vector<double> quadratic_losses(const Block& form, const Block& z) {
  std::vector<double> losses(z.rows());
  Block folded = form;
  for (std::size_t i = 0; i < form.rows(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      folded(i, j) += form(j, i);
  parallel_for(z.rows(), samples_a_task / 4, [&](std::size_t begin, std::size_t end) {
    simd::run([&] {
      for_each_batch(z, begin, end, [&](std::size_t first, std::size_t count, const std::vector<Wide>& lanes) {
        Wide loss{};
        for (std::size_t i = 0; i < lanes.size(); ++i) {
          Wide row = form(i, i) * lanes[i];
          for (std::size_t j = 0; j < i; ++j)
            row += folded(i, j) * lanes[j];
          loss += row * lanes[i];
        }
        for (std::size_t lane = 0; lane < count; ++lane)
          losses[first + lane] = loss[lane];
      });
    });
  });
  return losses;
}

Block weighted_moments(const Block& z, Span<const double> weights) {
  const std::size_t size = z.columns();
  const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
    std::vector<Wide> triangle(size * (size + 1) / 2);
    simd::run([&] {
      for_each_batch(z, begin, end, [&](std::size_t first, std::size_t count, const std::vector<Wide>& lanes) {
        const Wide weight = Wide::before(&weights[first], weights.data() + first + count);
        Wide* sum = triangle.data();
        for (std::size_t i = 0; i < size; ++i) {
          const Wide weighted = weight * lanes[i];
          for (std::size_t j = 0; j <= i; ++j)
            *sum++ += weighted * lanes[j];
        }
      });
    });
    for (std::size_t k = 0; k < triangle.size(); ++k)
      sums[k] += triangle[k].total();
  };
  const auto sums = parallel_sum(z.rows(), std::max(samples_a_task / 4, z.rows() / 32), size * (size + 1) / 2, add);
  Block moments(size, size);
  for (std::size_t i = 0, k = 0; i < size; ++i)
    for (std::size_t j = 0; j <= i; ++j)
      moments(i, j) = moments(j, i) = sums[k++];
  return moments;
}

} // namespace rodeo
