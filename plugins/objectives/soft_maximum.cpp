#include "soft_maximum.hpp"

#include "base/simd.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

namespace rodeo::objectives {
namespace {

/// In widths under the top. Nodes beyond it weigh less than 1e-10.
constexpr double reach = 23;

/// exp(x) to 1e-13, for x from −700 to 0. Unlike the library's, it has no branch, so that loops over it are vectorised.
double branchless_exp(double x) {
  constexpr double rounder = 0x1.8p52; // Adding it leaves the nearest integer in the lowest bits.
  const double shifted = x * std::numbers::log2e + rounder;
  const double rest = x - (shifted - rounder) * std::numbers::ln2;
  double series = 0;
#pragma GCC unroll 11
  for (const double factorial : {3628800, 362880, 40320, 5040, 720, 120, 24, 6, 2, 1, 1})
    series = series * rest + 1 / factorial;
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(series) + (std::bit_cast<std::uint64_t>(shifted) << 52));
}

} // namespace

SoftMaximum::SoftMaximum(Span<const Id> nodes, Span<const double> measures, const Block& modes,
                         Span<const std::size_t> coefficients, double width)
    : nodes_(nodes), coefficients_(coefficients), mesh_nodes_(modes.rows()), width_(width),
      measures_((nodes.size() + run_length - 1) / run_length), values_(measures_.size() * modes.columns()),
      ranges_(values_.size()) {
  parallel_for(measures_.size(), 64, [&](std::size_t begin, std::size_t end) {
    for (std::size_t place = begin * run_length; place < end * run_length; ++place) {
      measures_[place / run_length][place % run_length] = place < nodes.size() ? measures[place] : 0;
      for (std::size_t j = 0; j < modes.columns(); ++j)
        values_[place / run_length * modes.columns() + j][place % run_length] =
            modes(nodes[std::min(place, nodes.size() - 1)], j);
    }
    for (std::size_t k = begin * modes.columns(); k < end * modes.columns(); ++k)
      ranges_[k] = {std::ranges::min(values_[k]), std::ranges::max(values_[k])};
  });
}

bool SoftMaximum::weigh(std::size_t run, const double* z, double top, Run& weights) const {
  const std::size_t first = run * coefficients_.size();
  double bound = 0;
  for (std::size_t j = 0; j < coefficients_.size(); ++j)
    bound += std::max(z[coefficients_[j]] * ranges_[first + j][0], z[coefficients_[j]] * ranges_[first + j][1]);
  if (bound < top - reach * width_)
    return false;
  weights.fill(-top / width_);
  for (std::size_t j = 0; j < coefficients_.size(); ++j) {
    const double factor = z[coefficients_[j]] / width_;
    for (std::size_t i = 0; i < run_length; ++i)
      weights[i] += factor * values_[first + j][i];
  }
  for (double& weight : weights)
    weight = std::max(-2 * reach, weight);
  for (std::size_t i = 0; i < run_length; ++i)
    weights[i] = measures_[run][i] * branchless_exp(weights[i]);
  return true;
}

std::vector<double> SoftMaximum::total_weights(const Block& samples, Span<const std::size_t> rows,
                                               Span<const double> tops) const {
  constexpr std::size_t samples_a_task = 16;
  std::vector<double> totals(rows.size());
  parallel_for(rows.size(), samples_a_task, [&](std::size_t begin, std::size_t end) {
    simd::run([&] {
      std::array<Run, samples_a_task> sums{};
      Run weights{};
      for (std::size_t run = 0; run < measures_.size(); ++run)
        for (std::size_t s = begin; s < end; ++s)
          if (weigh(run, samples.row(rows[s]), tops[s], weights))
            std::ranges::transform(sums[s - begin], weights, sums[s - begin].begin(), std::plus());
      for (std::size_t s = begin; s < end; ++s)
        for (const double sum : sums[s - begin])
          totals[s] += sum;
    });
  });
  return totals;
}

Block SoftMaximum::weighted_sums(const Block& samples, Span<const std::size_t> rows, Span<const double> tops,
                                 Span<const double> factors) const {
  const std::size_t modes = coefficients_.size();
  Block result(mesh_nodes_, modes);
  parallel_for(measures_.size(), 1, [&](std::size_t run, std::size_t /*end*/) {
    std::vector<Run> sums(modes);
    simd::run([&] {
      Run weights{};
      for (std::size_t s = 0; s < rows.size(); ++s)
        if (const double* z = samples.row(rows[s]); weigh(run, z, tops[s], weights))
          for (std::size_t j = 0; j < modes; ++j) {
            const double factor = factors[s] * z[coefficients_[j]];
            for (std::size_t i = 0; i < run_length; ++i)
              sums[j][i] += factor * weights[i];
          }
    });
    for (std::size_t i = 0; i < std::min(run_length, nodes_.size() - run * run_length); ++i)
      for (std::size_t j = 0; j < modes; ++j)
        result(nodes_[run * run_length + i], j) = sums[j][i];
  });
  return result;
}

} // namespace rodeo::objectives
