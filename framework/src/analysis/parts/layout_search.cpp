#include "analysis/parts/layout_search.hpp"

#include "base/context.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

using Layout = VoxelGrid::Layout;
using Values = std::vector<double>;

constexpr int continuation_steps = 90;
constexpr int swap_rounds = 120;

class LayoutSearch {
public:
  LayoutSearch(const DiscreteProblem& problem, const VoxelGrid& grid, Span<const double> theta)
      : problem_(problem), k_(problem.space.composites), grid_(grid), evaluator_(problem),
        design_(problem.initial_design()), measures_(grid.size()), x_(grid.size()), moves_(grid.size(), 0.1),
        last_steps_(grid.size()), layout_(grid.size(), VoxelGrid::outside) {
    const Mesh& mesh = problem.mesh;
    target_ = problem.space.alpha_fraction.value_or(NAN) * mesh.whole.measure;
    for (std::size_t c = 0; c < mesh.cell_count(); ++c) {
      const std::size_t v = voxels_.emplace_back(grid.at(centre(mesh, c)));
      if (problem.space.is_held(c)) {
        target_ -= mesh.measures[c] * design_.theta[c];
        layout_[v] = static_cast<std::uint8_t>(design_.theta[c]);
      } else {
        measures_[v] += mesh.measures[c];
        x_[v] += mesh.measures[c] * theta[c];
      }
    }
    for (std::size_t v = 0; v < grid.size(); ++v)
      if (measures_[v] > 0) {
        x_[v] /= measures_[v];
        free_.push_back(v);
      }
  }

  /// Mixtures conduct as an isotropic material that is made worse for the objective at each step, until they do not
  /// pay.
  void penalise(int step) {
    const double progress = static_cast<double>(step) / (continuation_steps - 1);
    // Blurring keeps chequerboards away while the layout takes shape.
    const double blur = 0.5 * std::clamp(2.6 - 3 * progress, 0.0, 1.0) / (2 * static_cast<double>(k_.dimension));
    const double contrast = k_.beta / k_.alpha;
    // a = α + (β − α)(1 − θ) / (1 + bend θ) is the arithmetic mean for bend 0, and the harmonic one for contrast − 1.
    const double exponent = wants_conduction_ ? std::lerp(0.15, 1.2, progress) : std::lerp(0.8, -0.5, progress);
    const double bend = std::pow(contrast, step == 0 ? 0.5 : exponent) - 1;
    const Values theta = blurred(x_, blur);
    evaluation_ = evaluate(theta, bend);
    differentiate();
    if (step == 0)
      wants_conduction_ = std::accumulate(traces_.begin(), traces_.end(), 0.0) > 0;
    Values slopes(grid_.size());
    for (const std::size_t v : free_)
      slopes[v] = (costs_[v] + traces_[v] * (k_.beta - k_.alpha) * (1 + bend) / std::pow(1 + bend * theta[v], 2)) /
                  measures_[v];
    move(blurred(slopes, blur));
  }

  void round_off() {
    for (const std::size_t v : free_)
      layout_[v] = x_[v] > 0.5 ? 1 : 0;
    // Filling pinches with one material alone must come to an end.
    for (bool changed = true; changed;) {
      changed = false;
      for (const std::size_t v : free_)
        if (layout_[v] == 1 && grid_.is_pinched(layout_, v)) {
          layout_[v] = 0;
          changed = true;
        }
    }
    for (int pass = 0; pass < 4; ++pass) {
      evaluation_ = evaluate({layout_.begin(), layout_.end()}, 0);
      differentiate();
      std::vector<bool> barred(grid_.size());
      restore_volume(barred);
    }
    evaluation_ = evaluate({layout_.begin(), layout_.end()}, 0);
    differentiate();
    batch_ = free_.size() / 200 + 1;
    tried_.assign(grid_.size(), false);
  }

  /// Flips the voxels that gain most, and others to keep the volume. The change stays if it lowers the objective.
  void swap_voxels(int round) {
    const Layout before = layout_;
    std::vector<bool> barred = tried_;
    std::size_t flipped = 0;
    for (const std::size_t v : cheapest_flips(round % 2))
      if (flipped < batch_ && (!std::isnan(target_) || flip_cost(v) < 0))
        flipped += flip(v, barred) ? 1 : 0;
    const double earlier_surplus = std::abs(surplus(before));
    restore_volume(barred);
    Evaluation trial = evaluate({layout_.begin(), layout_.end()}, 0);
    if (trial.objective < evaluation_.objective &&
        !(std::abs(surplus(layout_)) > std::max(earlier_surplus, std::ranges::max(measures_) / 2) * (1 + 1e-9))) {
      evaluation_ = std::move(trial);
      differentiate();
      batch_ += batch_ / 3 + 1;
      return;
    }
    for (std::size_t v = 0; v < before.size() && batch_ <= 4; ++v)
      tried_[v] = tried_[v] || layout_[v] != before[v];
    layout_ = before;
    batch_ = std::max<std::size_t>(batch_ / 2, 2);
  }

  const Layout& layout() const { return layout_; }

private:
  Values blurred(const Values& values, double share) const {
    Values result = values;
    for (const std::size_t v : free_)
      for (const std::size_t other : grid_.neighbours(v))
        result[v] += share * std::min(1.0, measures_[other] / measures_[v]) * (values[other] - values[v]);
    return result;
  }

  Evaluation evaluate(const Values& theta, double bend) {
    if (is_stopping())
      throw Interruption();
    for (std::size_t c = 0; c < voxels_.size(); ++c)
      if (!problem_.space.is_held(c)) {
        const double t = design_.theta[c] = std::clamp(theta[voxels_[c]], 0.0, 1.0);
        const double a = k_.alpha + (k_.beta - k_.alpha) * (1 - t) / (1 + bend * t);
        design_.conductivity.set(c, {a, a, 0, a, 0, 0});
      }
    return evaluator_.evaluate(design_, evaluation_.states, evaluator_.tolerance_for_risk());
  }

  void differentiate() {
    const Sensitivity sensitivity = evaluator_.differentiate(design_, evaluation_, 1e-6);
    const double price = problem_.space.regularizer.value(1) - problem_.space.regularizer.value(0);
    costs_.assign(grid_.size(), 0);
    traces_.assign(grid_.size(), 0);
    for (std::size_t c = 0; c < voxels_.size(); ++c)
      if (!problem_.space.is_held(c)) {
        costs_[voxels_[c]] += problem_.mesh.measures[c] * (sensitivity.theta[c] + price);
        traces_[voxels_[c]] += problem_.mesh.measures[c] * trace(sensitivity.m.get(c));
      }
  }

  template <class Fractions> double surplus(const Fractions& theta) const {
    double volume = -target_;
    for (const std::size_t v : free_)
      volume += measures_[v] * theta[v];
    return volume;
  }

  /// A step that saturates at each voxel's own limit, which shrinks where the voxel oscillates.
  void move(const Values& slopes) {
    double scale = 1e-300;
    for (const std::size_t v : free_)
      scale += std::abs(slopes[v]) / static_cast<double>(free_.size());
    Values next = x_;
    const auto respond = [&](double price) {
      for (const std::size_t v : free_)
        next[v] = std::clamp(x_[v] - moves_[v] * std::clamp(4 * (slopes[v] + price) /
                                                                (std::abs(slopes[v]) + std::abs(price) + 1e-6 * scale),
                                                            -1.0, 1.0),
                             0.0, 1.0);
    };
    respond(0);
    std::array range{-30.0, 30.0};
    for (int step = 0; step < 40 && !std::isnan(target_); ++step) {
      const double middle = (range[0] + range[1]) / 2;
      respond(1e-6 * scale * std::sinh(middle));
      range[surplus(next) > 0 ? 0 : 1] = middle;
    }
    for (const std::size_t v : free_) {
      const double step = next[v] - std::exchange(x_[v], next[v]);
      moves_[v] = std::clamp(moves_[v] * (step * std::exchange(last_steps_[v], step) < 0 ? 0.6 : 1.15), 0.02, 0.25);
    }
  }

  /// Per unit measure, as for a round inclusion of the other material.
  double flip_cost(std::size_t v) const {
    const auto d = static_cast<double>(k_.dimension);
    const auto [from, to] = layout_[v] == 1 ? std::pair(k_.alpha, k_.beta) : std::pair(k_.beta, k_.alpha);
    return ((layout_[v] == 1 ? -costs_[v] : costs_[v]) - traces_[v] * (to - from) * d * from / (to + (d - 1) * from)) /
           measures_[v];
  }

  std::vector<std::size_t> cheapest_flips(int material) const {
    std::vector<std::size_t> order;
    std::ranges::copy_if(free_, std::back_inserter(order), [&](std::size_t v) { return layout_[v] == material; });
    std::ranges::stable_sort(order, {}, [&](std::size_t v) { return flip_cost(v); });
    return order;
  }

  /// A flip changes what its neighbours are worth, so they wait for the next round.
  bool flip(std::size_t v, std::vector<bool>& barred) {
    layout_[v] ^= 1;
    if (barred[v] || grid_.is_pinched(layout_, v)) {
      layout_[v] ^= 1;
      return false;
    }
    barred[v] = true;
    for (const std::size_t other : grid_.neighbours(v))
      barred[other] = true;
    return true;
  }

  void restore_volume(std::vector<bool>& barred) {
    const double excess = surplus(layout_);
    double left = std::abs(excess); // NaN without a volume
    for (const std::size_t v : cheapest_flips(excess > 0 ? 1 : 0))
      if (left > measures_[v] / 2 && flip(v, barred))
        left -= measures_[v];
  }

  const DiscreteProblem& problem_;
  const Composites& k_;
  const VoxelGrid& grid_;
  Evaluator evaluator_;
  Design design_;
  Evaluation evaluation_;
  std::vector<std::size_t> voxels_; // of each cell
  std::vector<std::size_t> free_;
  Values measures_; // of each voxel's free cells
  double target_;   // the α that the free cells must hold
  Values costs_;    // ∂/∂θ at fixed conductivity
  Values traces_;   // ∫ trace M
  Values x_;
  Values moves_;
  Values last_steps_;
  bool wants_conduction_ = true;
  Layout layout_;
  std::size_t batch_ = 1;
  std::vector<bool> tried_;
};

} // namespace

Layout search_layout(const DiscreteProblem& problem, const VoxelGrid& grid, Span<const double> theta) {
  LayoutSearch search(problem, grid, theta);
  for (int step = 0; step < continuation_steps; ++step)
    search.penalise(step);
  search.round_off();
  for (int round = 0; round < swap_rounds; ++round)
    search.swap_voxels(round);
  return search.layout();
}

} // namespace rodeo
