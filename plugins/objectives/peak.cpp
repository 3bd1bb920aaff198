// J = the highest u over the chosen cells and all states
//   "objective": {"plugin": "peak", "on": ["core0", "core1"]}
#include "base/peak_search.hpp"
#include "base/thinning.hpp"

#include <rodeo/objective.hpp>
#include <rodeo/regions.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace {

using rodeo::PeakSearch;

template <class Value> void drop_unweighted(std::vector<Value>& values, const std::vector<double>& weights) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < weights.size(); ++i)
    if (weights[i] != 0)
      values[kept++] = values[i];
  values.resize(kept);
}

class Peak final : public rodeo::Objective {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe(
        "The highest temperature, over all states. J is the true maximum at the nodes; only the direction of "
        "each step is smoothed.");
    rodeo::declare_region(plugin);
    plugin.example("{}");
    plugin.example(R"({"where": "x > 0.3 && x < 0.6"})");
  }
  explicit Peak(rodeo::Parameters parameters) : parameters_(std::move(parameters)) {}

  void prepare(const rodeo::ObjectiveSetup& setup) override {
    tree_.emplace(setup.mesh, rodeo::cells_of_region(parameters_, setup.mesh));
  }

  bool is_peak() const override { return true; }

  std::vector<double> losses(const rodeo::Solution& solution, const rodeo::Samples& samples) const override {
    std::vector<std::size_t> rows(samples.z.rows());
    std::iota(rows.begin(), rows.end(), 0);
    std::vector<double> tops = highest(solution, searches(solution), samples.z, rows);
    if (solution.mesh.ranks->rank() != 0) // Rodeo sums the ranks' shares.
      std::ranges::fill(tops, 0.0);
    return tops;
  }

  rodeo::ObjectiveDerivative derivative(const rodeo::Solution& solution,
                                        const rodeo::Weighting& weighting) const override {
    const rodeo::Block& z = weighting.samples.z;
    std::vector<std::size_t> rows;
    for (std::size_t s = 0; s < z.rows(); ++s)
      if (weighting.weights[s] != 0)
        rows.push_back(s);
    const std::vector<PeakSearch> states = searches(solution);
    std::vector<double> tops = weighting.losses.empty() ? highest(solution, states, z, rows) : std::vector<double>();
    for (std::size_t i = tops.size(); i < rows.size(); ++i)
      tops.push_back(weighting.losses[rows[i]]);
    std::vector<double> weights;
    std::ranges::transform(rows, std::back_inserter(weights), [&](std::size_t row) { return weighting.weights[row]; });
    if (weighting.smoothing > 0) { // A blurred direction needs fewer samples.
      const auto count = static_cast<std::size_t>(std::clamp(0.5 / weighting.smoothing, 256.0, 1e9));
      if (rows.size() > 2 * count)
        weights = rodeo::thinned_weights(weights, tops, count);
      drop_unweighted(rows, weights);
      drop_unweighted(tops, weights);
      std::erase(weights, 0.0);
    }
    // Weighing every node for every sample gives the same step on any number of ranks, while that is cheap.
    constexpr double most_single_weights = 1e6;
    const double width = weighting.smoothing * rise(solution, tops);
    const PeakSearch::Softening softening{
        width, width > 0 && static_cast<double>(rows.size() * solution.mesh.whole.nodes) > most_single_weights};

    std::vector<double> factors(rows.size());
    for (const PeakSearch& state : states)
      std::ranges::transform(factors, state.total_weights(z, rows, tops, softening), factors.begin(), std::plus());
    solution.mesh.ranks->sum(factors);
    for (std::size_t i = 0; i < rows.size(); ++i)
      factors[i] = weights[i] / factors[i];
    rodeo::ObjectiveDerivative derivative;
    for (const PeakSearch& state : states)
      derivative.adjoint_loads.push_back(state.weighted_sums(z, rows, tops, softening, factors));
    return derivative;
  }

private:
  std::vector<PeakSearch> searches(const rodeo::Solution& solution) const {
    std::vector<PeakSearch> list;
    list.reserve(solution.states.size());
    for (const rodeo::State& state : solution.states)
      list.emplace_back(*tree_, state.values, state.coefficients);
    return list;
  }

  static std::vector<double> highest(const rodeo::Solution& solution, const std::vector<PeakSearch>& states,
                                     const rodeo::Block& z, const std::vector<std::size_t>& rows) {
    std::vector<double> tops(rows.size(), -HUGE_VAL);
    for (const PeakSearch& state : states)
      std::ranges::transform(tops, state.find(z, rows).values, tops.begin(), std::ranges::max);
    solution.mesh.ranks->max(tops);
    return tops;
  }

  /// How far the peaks stand above the coldest place, which does not depend on the zero of the scale.
  static double rise(const rodeo::Solution& solution, const std::vector<double>& tops) {
    double coldest = HUGE_VAL;
    for (const rodeo::State& state : solution.states)
      for (std::size_t n = 0; n < state.values.rows(); ++n)
        coldest = std::min(coldest, state.values(n, 0));
    coldest = -solution.mesh.ranks->max_of(-coldest);
    return tops.empty()
               ? 0
               : std::max(0.0,
                          std::accumulate(tops.begin(), tops.end(), 0.0) / static_cast<double>(tops.size()) - coldest);
  }

  rodeo::Parameters parameters_;
  std::optional<rodeo::NodeTree> tree_;
};

} // namespace

RODEO_PLUGIN(Peak, "peak", "1.0")
