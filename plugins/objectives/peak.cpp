// J = the highest u over the chosen cells and all states
//   "objective": {"plugin": "peak", "on": ["core0", "core1"]}
#include "base/peak_search.hpp"
#include "base/thinning.hpp"
#include "soft_maximum.hpp"

#include <rodeo/objective.hpp>
#include <rodeo/regions.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace {

using rodeo::PeakSearch;
using rodeo::objectives::SoftMaximum;

template <class Value> void drop_unweighted(std::vector<Value>& values, const std::vector<double>& weights) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < weights.size(); ++i)
    if (weights[i] != 0)
      values[kept++] = values[i];
  values.resize(kept);
}

/// Over all states and ranks. A Weigher is a PeakSearch with its softening, or a SoftMaximum.
template <class Weigher, class... Softening>
std::vector<double> total_weights(const rodeo::Solution& solution, const std::vector<Weigher>& states,
                                  const rodeo::Block& z, const std::vector<std::size_t>& rows,
                                  const std::vector<double>& tops, Softening... softening) {
  std::vector<double> totals(rows.size());
  for (const Weigher& state : states)
    std::ranges::transform(totals, state.total_weights(z, rows, tops, softening...), totals.begin(), std::plus());
  solution.mesh.ranks->sum(totals);
  return totals;
}

/// Shares each sample's weight among the nodes near its top.
template <class Weigher, class... Softening>
rodeo::ObjectiveDerivative shared_out(const std::vector<double>& weights, const rodeo::Solution& solution,
                                      const std::vector<Weigher>& states, const rodeo::Block& z,
                                      const std::vector<std::size_t>& rows, const std::vector<double>& tops,
                                      Softening... softening) {
  std::vector<double> factors = total_weights(solution, states, z, rows, tops, softening...);
  std::ranges::transform(weights, factors, factors.begin(), std::divides());
  rodeo::ObjectiveDerivative derivative;
  for (const Weigher& state : states)
    derivative.adjoint_loads.push_back(state.weighted_sums(z, rows, tops, softening..., factors));
  return derivative;
}

class Peak final : public rodeo::Objective {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe(
        "The highest temperature, over all states. J is the true maximum at the nodes. A run minimises the smoothed "
        "maximum w log(mean(exp(u / w))), and narrows w as it goes on.");
    rodeo::declare_region(plugin);
    plugin.example("{}");
    plugin.example(R"({"where": "x > 0.3 && x < 0.6"})");
  }
  explicit Peak(rodeo::Parameters parameters) : parameters_(std::move(parameters)) {}

  void prepare(const rodeo::ObjectiveSetup& setup) override {
    tree_.emplace(setup.mesh, rodeo::cells_of_region(parameters_, setup.mesh));
    measure_ = setup.mesh.ranks->sum_of(tree_->branch_measures[1]) * static_cast<double>(setup.states);
  }

  bool is_peak() const override { return true; }

  std::vector<double> losses(const rodeo::Solution& solution, const rodeo::Samples& samples) const override {
    return smoothed_losses(solution, samples, 0);
  }

  std::vector<double> smoothed_losses(const rodeo::Solution& solution, const rodeo::Samples& samples,
                                      double width) const override {
    std::vector<std::size_t> rows(samples.z.rows());
    std::iota(rows.begin(), rows.end(), 0);
    std::vector<double> tops = highest(solution, searches(solution), samples.z, rows);
    if (width > 0) {
      const std::vector<double> totals = total_weights(solution, soft_maxima(solution, width), samples.z, rows, tops);
      for (std::size_t i = 0; i < tops.size(); ++i)
        tops[i] += width * std::log(totals[i] / measure_);
    }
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
    if (weighting.width > 0)
      return shared_out(weights, solution, soft_maxima(solution, weighting.width), z, rows, tops);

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
    return shared_out(weights, solution, states, z, rows, tops, softening);
  }

private:
  std::vector<PeakSearch> searches(const rodeo::Solution& solution) const {
    std::vector<PeakSearch> list;
    list.reserve(solution.states.size());
    for (const rodeo::State& state : solution.states)
      list.emplace_back(*tree_, state.values, state.coefficients);
    return list;
  }

  std::vector<SoftMaximum> soft_maxima(const rodeo::Solution& solution, double width) const {
    std::vector<SoftMaximum> list;
    list.reserve(solution.states.size());
    for (const rodeo::State& state : solution.states)
      list.emplace_back(tree_->nodes, tree_->measures, state.values, state.coefficients, width);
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
  double measure_ = 0; // of the cells, times the states
};

} // namespace

RODEO_PLUGIN(Peak, "peak", "1.0")
