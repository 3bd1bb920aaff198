#include "evaluate/samples/fit_sums.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace rodeo {
namespace {

double rounder_for(const Block& earlier_fit) {
  double largest = std::numeric_limits<double>::min();
  for (const double value : Span<const double>(earlier_fit))
    largest = std::max(largest, std::abs(value));
  return std::ldexp(1.5, std::ilogb(largest) + 12);
}

bool exceeds(const Block& values, double limit) {
  std::ptrdiff_t count = 0;
  simd::run([&] {
    count =
        std::ranges::count_if(Span<const double>(values), [limit](double value) { return std::abs(value) > limit; });
  });
  return count > 0;
}

Block transposed(const Block& block) {
  Block result(block.columns(), block.rows());
  for (std::size_t i = 0; i < result.rows(); ++i)
    for (std::size_t j = 0; j < result.columns(); ++j)
      result(i, j) = block(j, i);
  return result;
}

} // namespace

FitSums::FitSums(const DiscreteProblem& problem, Span<const Block> earlier)
    : problem_(problem), states_(problem.equations.size(), {Block(problem.fit.columns(), problem.mesh.nodes.size())}) {
  for (std::size_t s = 0; s < earlier.size() && problem.sample_ranks->count() > 1; ++s)
    states_[s].rounder = rounder_for(earlier[s]);
}

void FitSums::add(const Panel& panel) {
  const Block coordinates = problem_.fit.coordinates(panel.z);
  for (std::size_t s = 0; s < states_.size(); ++s) {
    State& state = states_[s];
    // The coordinates are orthonormal, so no part of a sum is above the largest value.
    for (std::size_t lane = 0; lane < panel.rows.size() && rounds_terms(); ++lane)
      state.has_outgrown = state.has_outgrown || exceeds(panel.outcomes[lane][s].values, state.rounder / 3);
    parallel_for(state.sums.columns(), 2048, [&](std::size_t begin, std::size_t end) {
      simd::run([&] {
        for (std::size_t k = 0; k < state.sums.rows(); ++k)
          for (std::size_t lane = 0; lane < panel.rows.size(); ++lane) {
            const double share = problem_.samples.probabilities[panel.rows[lane]] * coordinates(k, lane);
            const double* values = panel.outcomes[lane][s].values.data();
            std::transform(values + begin, values + end, state.sums.row(k) + begin, state.sums.row(k) + begin,
                           [share, rounder = state.rounder](double value, double sum) {
                             return sum + ((share * value + rounder) - rounder);
                           });
          }
      });
    });
  }
}

bool FitSums::are_exact() const {
  return problem_.sample_ranks->max_of(std::ranges::any_of(states_, &State::has_outgrown) ? 1 : 0) == 0;
}

std::vector<Block> FitSums::finish() {
  std::vector<Block> fits;
  for (State& state : states_) {
    problem_.sample_ranks->sum(state.sums);
    fits.push_back(transposed(state.sums));
  }
  return fits;
}

} // namespace rodeo
