#include "strata.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo::samplers {
namespace {

/// Some rows of a table.
struct Stratum {
  std::vector<std::size_t> rows;
  std::vector<double> cumulative; // of their probabilities

  void add(std::size_t row, double probability) {
    rows.push_back(row);
    cumulative.push_back(probability + (cumulative.empty() ? 0 : cumulative.back()));
  }
  std::size_t row_at(double share) const {
    return rows[std::lower_bound(cumulative.begin(), cumulative.end() - 1, share * cumulative.back()) -
                cumulative.begin()];
  }
};

/// The rows that lie far from the mean in some column, and the others. Nothing if there are none.
std::vector<Stratum> outliers_apart(const RandomFactor& factor) {
  constexpr double far = 4; // standard deviations
  const Block& table = factor.table;
  std::vector<std::size_t> is_far(table.rows());
  for (std::size_t j = 0; j < table.columns(); ++j) {
    double mean = 0;
    double variance = 0;
    for (std::size_t row = 0; row < table.rows(); ++row)
      mean += factor.probabilities[row] * table(row, j);
    for (std::size_t row = 0; row < table.rows(); ++row)
      variance += factor.probabilities[row] * std::pow(table(row, j) - mean, 2);
    for (std::size_t row = 0; row < table.rows(); ++row)
      is_far[row] |= std::pow(table(row, j) - mean, 2) > far * far * variance ? 1 : 0;
  }
  std::vector<Stratum> strata(2);
  for (std::size_t row = 0; row < table.rows(); ++row)
    strata[is_far[row]].add(row, factor.probabilities[row]);
  return strata[0].rows.empty() || strata[1].rows.empty() ? std::vector<Stratum>() : strata;
}

std::vector<Stratum> strata_of(const RandomFactor& factor, std::size_t points) {
  // A load's table whose rows all get many points keeps equal weights, and so the risks stored with its designs.
  constexpr double many = 32;
  if (!factor.is_table() || points < 4 ||
      (factor.distribution != "discrete" &&
       std::ranges::min(factor.probabilities) * static_cast<double>(points) >= many))
    return {};
  if (2 * factor.table.rows() > points)
    return outliers_apart(factor);
  std::vector<Stratum> strata(factor.table.rows());
  for (std::size_t row = 0; row < strata.size(); ++row)
    strata[row].add(row, factor.probabilities[row]);
  return strata;
}

/// Factors that are stratified together, so that each combination has its points, as several failures at once need.
struct Group {
  struct Member {
    std::size_t factor;
    std::size_t column; // its first in z
    std::vector<Stratum> strata;
  };
  std::vector<Member> members;
  std::vector<double> probabilities{1};       // by combination, with the last member running fastest
  std::vector<std::size_t> combinations = {}; // by point

  void add(Member member) {
    std::vector<double> joint;
    for (const double probability : probabilities)
      for (const Stratum& stratum : member.strata)
        joint.push_back(std::max(probability * stratum.cumulative.back(), 1e-300));
    probabilities = std::move(joint);
    members.push_back(std::move(member));
  }
};

/// In proportion to the probabilities, but with several points even for the least.
std::vector<std::size_t> allocation(const std::vector<double>& probabilities, std::size_t points) {
  const std::size_t strata = probabilities.size();
  const std::size_t least = std::max<std::size_t>(1, points / std::max<std::size_t>(32, 4 * strata));
  std::vector<double> surplus(strata);
  for (std::size_t k = 0; k < strata; ++k)
    surplus[k] = (k > 0 ? surplus[k - 1] : 0) +
                 std::max(0.0, probabilities[k] * static_cast<double>(points) - static_cast<double>(least));
  std::vector<std::size_t> counts(strata);
  for (std::size_t k = 0, given = 0; k < strata; given += counts[k++] - least)
    counts[k] = least + std::lround(surplus[k] / surplus.back() * static_cast<double>(points - strata * least)) - given;
  return counts;
}

/// The combinations go to the points in the order of the first member's coordinate.
void deal(Group& group, const Law& law, const Block& points, Block& z) {
  const std::size_t leader = group.members[0].factor;
  std::vector<std::size_t> order(points.rows());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t s) { return points(s, leader); });
  group.combinations.resize(order.size());
  const std::vector<std::size_t> counts = allocation(group.probabilities, order.size());
  for (std::size_t k = 0, first = 0; k < counts.size(); first += counts[k++])
    for (std::size_t i = 0; i < counts[k]; ++i) {
      const std::size_t s = order[first + i];
      group.combinations[s] = k;
      std::size_t stride = counts.size();
      for (const auto& [factor, column, strata] : group.members) {
        stride /= strata.size();
        const double share =
            factor == leader ? (static_cast<double>(i) + 0.5) / static_cast<double>(counts[k]) : points(s, factor);
        const Block& table = law.factors[factor].table;
        std::copy_n(table.row(strata[k / stride % strata.size()].row_at(share)), table.columns(), z.row(s) + column);
      }
    }
}

/// Scales the weights until each combination of each group has its probability: iterative proportional fitting.
void fit_weights(const std::vector<Group>& groups, std::vector<double>& weights) {
  constexpr int most_sweeps = 200;
  double worst = 1;
  for (int sweep = 0; sweep < most_sweeps && worst > 1e-13; ++sweep) {
    worst = 0;
    for (const auto& [members, wanted, combinations] : groups) {
      std::vector<double> totals(wanted.size());
      for (std::size_t s = 0; s < weights.size(); ++s)
        totals[combinations[s]] += weights[s];
      for (std::size_t s = 0; s < weights.size(); ++s) {
        const double factor = wanted[combinations[s]] / totals[combinations[s]];
        weights[s] = std::max(factor * weights[s], 1e-300);
        worst = std::max(worst, std::abs(factor - 1));
      }
    }
  }
}

} // namespace

Samples stratified_samples(const Law& law, const Block& points) {
  Samples samples = Samples::from_uniforms(law, points);
  std::vector<Group> groups;
  for (std::size_t f = 0, column = 1; f < law.factors.size(); column += law.factors[f++].coefficients()) {
    std::vector<Stratum> strata = strata_of(law.factors[f], points.rows());
    if (strata.empty())
      continue;
    const auto group = std::ranges::find_if(
        groups, [&](const Group& other) { return 2 * other.probabilities.size() * strata.size() <= points.rows(); });
    (group == groups.end() ? groups.emplace_back() : *group).add({f, column, std::move(strata)});
  }
  for (Group& group : groups)
    deal(group, law, points, samples.z);
  fit_weights(groups, samples.probabilities);
  return samples;
}

} // namespace rodeo::samplers
