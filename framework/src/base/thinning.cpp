#include "base/thinning.hpp"

#include <algorithm>

namespace rodeo {

std::vector<double> thinned_weights(Span<const double> weights, Span<const double> losses, std::size_t count) {
  std::vector<double> thinned(weights.size());
  for (const double sign : {1.0, -1.0}) {
    std::vector<std::size_t> order;
    double total = 0;
    for (std::size_t s = 0; s < weights.size(); ++s)
      if (sign * weights[s] > 0) {
        order.push_back(s);
        total += weights[s];
      }
    if (order.size() <= count) {
      for (const std::size_t s : order)
        thinned[s] = weights[s];
      continue;
    }
    std::ranges::stable_sort(order, {}, [&](std::size_t s) { return losses[s]; });
    // Runs of equal weight, each given to the outcome at its middle.
    const double share = total / static_cast<double>(count);
    double before_middle = 0.5;
    for (const std::size_t s : order)
      for (before_middle -= weights[s] / share; before_middle < 0; before_middle += 1)
        thinned[s] += share;
  }
  return thinned;
}

} // namespace rodeo
