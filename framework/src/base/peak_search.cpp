#include "base/peak_search.hpp"

#include "base/simd.hpp"

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

using simd::lanes;
constexpr std::size_t samples_a_task = 64;
/// Seven for each step down a tree of 2³² nodes, and the roots.
constexpr std::size_t most_waiting = 96;

} // namespace

NodeTree::NodeTree(const Mesh& mesh, Span<const Id> cells) {
  std::vector<double> lumped(mesh.nodes.size());
  for (const Id c : cells)
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
      lumped[node] += mesh.measures[c] / static_cast<double>(mesh.corners());
  struct Entry {
    std::array<float, 3> place;
    Id node;
  };
  std::vector<Entry> entries;
  const double size = mesh.whole.high[0] - mesh.whole.low[0];
  for (Id n = 0; n < lumped.size(); ++n)
    if (const auto at =
            [&](std::size_t axis) { return static_cast<float>((mesh.nodes[n][axis] - mesh.whole.low[axis]) / size); };
        lumped[n] > 0)
      entries.push_back({{at(0), at(1), at(2)}, n});
  nodes.resize(entries.size());
  first_leaf = std::bit_ceil(1 + nodes.size() / lanes);
  for (std::size_t level = 1; level < first_leaf; level *= 2)
    parallel_for(level, 1 + level / 16, [&](std::size_t begin, std::size_t end) {
      for (std::size_t branch = level + begin; branch < level + end; ++branch) {
        const auto [first, last] = run(branch);
        const Span<Entry> own(&entries[first], last - first);
        std::array<float, 3> widths{};
        for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
          const auto [low, high] = std::ranges::minmax(own, {}, [&](const Entry& entry) { return entry.place[axis]; });
          widths[axis] = high.place[axis] - low.place[axis];
        }
        const auto widest = std::ranges::max_element(widths) - widths.begin();
        std::ranges::nth_element(own, &entries[run(2 * branch)[1]], {},
                                 [&](const Entry& entry) { return entry.place[widest]; });
      }
    });
  std::ranges::transform(entries, nodes.begin(), &Entry::node);
  measures.resize(nodes.size());
  std::ranges::transform(nodes, measures.begin(), [&](Id node) { return lumped[node]; });
  branch_measures.resize(2 * first_leaf);
  for (std::size_t branch = 2 * first_leaf - 1; branch > 0; --branch) {
    const auto [first, last] = run(branch);
    branch_measures[branch] = branch < first_leaf
                                  ? branch_measures[2 * branch] + branch_measures[2 * branch + 1]
                                  : std::accumulate(measures.data() + first, measures.data() + last, 0.0);
  }
}

std::array<std::size_t, 2> NodeTree::run(std::size_t branch) const {
  const auto depth = std::bit_width(branch) - 1;
  const std::size_t rank = branch - (std::size_t{1} << depth);
  return {rank * nodes.size() >> depth, (rank + 1) * nodes.size() >> depth};
}

/// u = offset + unit × the stored values under `weights`, to within `slack`.
struct PeakSearch::Sample {
  explicit Sample(const PeakSearch& of)
      : search(of), values(of.scales_.size()), weights(values.size()), high_ends(values.size()) {}

  void take(const double* z) {
    offset = unit = slack = 0;
    for (std::size_t j = 0; j < values.size(); ++j) {
      values[j] = z[search.coefficients_[j]];
      const double size = std::abs(values[j]) * search.scales_[j];
      offset += values[j] * search.centres_[j];
      unit += size;
      slack += FLT_EPSILON * size * search.extents_[j] + DBL_EPSILON * std::abs(values[j] * search.centres_[j]);
    }
    slack *= static_cast<double>(values.size() + 4);
    unit = unit > 0 ? unit : 1;
    for (std::size_t j = 0; j < values.size(); ++j) {
      weights[j] = static_cast<float>(values[j] * search.scales_[j] / unit);
      high_ends[j] = (2 * j + (values[j] > 0 ? 1 : 0)) * lanes;
    }
  }

  /// What a stored sum must reach for u to reach `level`.
  float threshold(double level) const {
    return static_cast<float>(std::clamp((level - slack - offset) / unit, -2.0, 2.0));
  }

  using Eight = std::array<float, lanes>;
  Eight at_nodes(std::size_t leaf) const {
    const float* stored = &search.leaves_[(leaf - search.tree_.first_leaf) * values.size() * lanes];
    return sum([&](std::size_t j) { return stored + j * lanes; });
  }
  /// Upper or lower bounds for the branches from 8 × `branch` on.
  Eight bounds(std::size_t branch, bool upper) const {
    const float* stored = &search.ranges_[branch * values.size() * 2 * lanes];
    return sum([&](std::size_t j) { return stored + (upper ? high_ends[j] : high_ends[j] ^ lanes); });
  }
  template <class Place> Eight sum(const Place& place) const {
    simd::Floats total{};
    for (std::size_t j = 0; j < weights.size(); ++j)
      total += weights[j] * simd::at(place(j));
    Eight result{};
    simd::at(result.data()) = total;
    return result;
  }

  const PeakSearch& search;
  std::vector<double> values;
  std::vector<float> weights;
  std::vector<std::size_t> high_ends; // where the end of each mode's range lies that makes u highest
  double offset = 0;
  double unit = 0;
  double slack = 0;
};

PeakSearch::PeakSearch(const NodeTree& tree, const Block& modes, Span<const std::size_t> coefficients)
    : tree_(tree), modes_(modes), coefficients_(coefficients) {
  if (tree.nodes.empty())
    return;
  centres_.assign(modes.row(tree.nodes[0]), modes.row(tree.nodes[0] + 1));
  scales_ = parallel_sum(modes.rows(), 8192, modes.columns(), [&](std::size_t begin, std::size_t end, double* sums) {
    for (std::size_t n = begin; n < end; ++n)
      for (std::size_t j = 0; j < centres_.size(); ++j)
        sums[j] += std::abs(modes(n, j) - centres_[j]);
  });
  fill_leaves();
  fill_ranges();
}

void PeakSearch::fill_leaves() {
  const std::size_t width = modes_.columns();
  leaves_.resize(tree_.first_leaf * width * lanes);
  parallel_for(tree_.first_leaf, 1024, [&](std::size_t begin, std::size_t end) {
    for (std::size_t leaf = begin; leaf < end; ++leaf) {
      const auto [first, last] = tree_.run(tree_.first_leaf + leaf);
      for (std::size_t lane = 0; lane < lanes; ++lane) { // A short leaf repeats its last node.
        const double* row = modes_.row(tree_.nodes[std::min(first + lane, last - 1)]);
        for (std::size_t j = 0; j < width; ++j)
          leaves_[(leaf * width + j) * lanes + lane] =
              scales_[j] > 0 ? static_cast<float>((row[j] - centres_[j]) / scales_[j]) : 0;
      }
    }
  });
}

void PeakSearch::fill_ranges() {
  const std::size_t width = modes_.columns();
  const auto range_of = [&](std::size_t branch, std::size_t j) {
    const bool is_leaf = branch >= tree_.first_leaf;
    const float* lows = is_leaf ? &leaves_[((branch - tree_.first_leaf) * width + j) * lanes]
                                : &ranges_[(branch * width + j) * 2 * lanes];
    const float* highs = is_leaf ? lows : lows + lanes;
    std::array range{lows[0], highs[0]};
    for (std::size_t lane = 1; lane < lanes; ++lane)
      range = {std::min(range[0], lows[lane]), std::max(range[1], highs[lane])};
    return range;
  };
  ranges_.resize(tree_.first_leaf / 4 * width * 2 * lanes);
  for (first_root_ = tree_.first_leaf; first_root_ >= lanes; first_root_ /= lanes)
    parallel_for(first_root_, 1024, [&](std::size_t begin, std::size_t end) {
      for (std::size_t branch = first_root_ + begin; branch < first_root_ + end; ++branch)
        for (std::size_t j = 0; j < width; ++j) {
          float* low = &ranges_[(branch / lanes * width + j) * 2 * lanes + branch % lanes];
          const auto [least, most] = range_of(branch, j);
          low[0] = least;
          low[lanes] = most;
        }
    });
  extents_.resize(width);
  for (std::size_t root = first_root_; root < 2 * first_root_; ++root)
    for (std::size_t j = 0; j < width; ++j)
      extents_[j] = std::max({extents_[j], -range_of(root, j)[0], range_of(root, j)[1]});
}

double PeakSearch::value(std::size_t place, const Sample& z) const {
  const double* row = modes_.row(tree_.nodes[place]);
  double sum = 0;
  for (std::size_t j = 0; j < z.values.size(); ++j)
    sum = std::fma(row[j], z.values[j], sum); // the same bits wherever it is compiled, so that a top is found again
  return sum;
}

void PeakSearch::climb(const Sample& z, double& best, std::size_t& place) const {
  struct Waiting {
    std::uint32_t branch;
    float bound;
  };
  std::array<Waiting, most_waiting> stack; // NOLINT(cppcoreguidelines-pro-type-member-init)
  std::size_t count = 0;
  for (std::size_t root = first_root_; root < 2 * first_root_; ++root)
    stack[count++] = {static_cast<std::uint32_t>(root), HUGE_VALF};
  for (float threshold = z.threshold(best); count > 0;) {
    const auto [branch, bound] = stack[--count];
    if (bound <= threshold)
      continue;
    if (branch < tree_.first_leaf) {
      const Sample::Eight highs = z.bounds(branch, true);
      const std::size_t first = count;
      for (std::uint32_t lane = 0; lane < lanes; ++lane) {
        stack[count] = {static_cast<std::uint32_t>(lanes * branch + lane), highs[lane]};
        count += highs[lane] > threshold ? 1 : 0;
      }
      if (count > first + 1) // The likeliest goes first.
        std::swap(stack[count - 1], *std::ranges::max_element(&stack[first], &stack[count], {}, &Waiting::bound));
      continue;
    }
    const Sample::Eight values = z.at_nodes(branch);
    if (std::ranges::max(values) <= threshold)
      continue;
    const auto [first, last] = tree_.run(branch);
    for (std::size_t k = first; k < last; ++k)
      if (const double u = values[k - first] > threshold ? value(k, z) : best; u > best) {
        best = u;
        place = k;
        threshold = z.threshold(best);
      }
  }
}

PeakSearch::Peaks PeakSearch::find(const Block& samples, Span<const std::size_t> rows) const {
  Peaks peaks{std::vector(rows.size(), -HUGE_VAL), std::vector<Id>(rows.size())};
  parallel_for(tree_.nodes.empty() ? 0 : rows.size(), samples_a_task, [&](std::size_t begin, std::size_t end) {
    Sample z(*this);
    simd::run([&] {
      for (std::size_t i = begin, place = 0; i < end; ++i) {
        z.take(samples.row(rows[i]));
        peaks.values[i] = value(place, z); // The last sample's place is a good first guess.
        climb(z, peaks.values[i], place);
        peaks.nodes[i] = tree_.nodes[place];
      }
    });
  });
  return peaks;
}

/// Calls body(item, weight per unit measure). Items are the branches, and after them the places of single nodes.
template <class Body> void PeakSearch::weigh(const Sample& z, double top, Softening softening, const Body& body) const {
  const double reach = (softening.is_rough ? 8 : 30) * softening.width;
  const float threshold = z.threshold(top - reach);
  std::array<std::size_t, most_waiting> stack{};
  std::iota(stack.begin(), stack.begin() + static_cast<std::ptrdiff_t>(first_root_), first_root_);
  for (std::size_t count = first_root_; count > 0;) {
    const std::size_t branch = stack[--count];
    if (branch >= tree_.first_leaf) {
      for (auto [place, last] = tree_.run(branch); place < last; ++place)
        if (const double depth = top - value(place, z); depth <= reach)
          body(tree_.branch_measures.size() + place, depth > 0 ? std::exp(-depth / softening.width) : 1);
      continue;
    }
    const Sample::Eight highs = z.bounds(branch, true);
    const Sample::Eight lows = z.bounds(branch, false);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (highs[lane] < threshold)
        continue;
      const double radius = z.unit * (highs[lane] - lows[lane]) / 2;
      const double depth = top - z.offset - z.unit * highs[lane];
      // The further under the top a branch is, the less its detail matters.
      if (softening.is_rough && radius < softening.width + 0.3 * depth)
        body(lanes * branch + lane, std::exp(-std::max(0.0, depth + radius) / softening.width));
      else
        stack[count++] = lanes * branch + lane;
    }
  }
}

std::vector<double> PeakSearch::total_weights(const Block& samples, Span<const std::size_t> rows,
                                              Span<const double> tops, Softening softening) const {
  std::vector<double> totals(rows.size());
  const std::vector<double>& branches = tree_.branch_measures;
  parallel_for(tree_.nodes.empty() ? 0 : rows.size(), samples_a_task, [&](std::size_t begin, std::size_t end) {
    Sample z(*this);
    simd::run([&] {
      for (std::size_t i = begin; i < end; ++i) {
        z.take(samples.row(rows[i]));
        weigh(z, tops[i], softening, [&](std::size_t item, double weight) {
          totals[i] += weight * (item < branches.size() ? branches[item] : tree_.measures[item - branches.size()]);
        });
      }
    });
  });
  return totals;
}

Block PeakSearch::weighted_sums(const Block& samples, Span<const std::size_t> rows, Span<const double> tops,
                                Softening softening, Span<const double> factors) const {
  const std::size_t width = modes_.columns();
  const std::size_t branches = tree_.branch_measures.size();
  const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
    Sample z(*this);
    simd::run([&] {
      for (std::size_t i = begin; i < end; ++i) {
        z.take(samples.row(rows[i]));
        weigh(z, tops[i], softening, [&](std::size_t item, double weight) {
          for (std::size_t j = 0; j < width; ++j)
            sums[item * width + j] += factors[i] * weight * z.values[j];
        });
      }
    });
  };
  const std::size_t grain = std::max(samples_a_task, 1 + rows.size() / 4); // Each task has sums of its own.
  std::vector<double> sums =
      parallel_sum(tree_.nodes.empty() ? 0 : rows.size(), grain, (branches + tree_.nodes.size()) * width, add);
  for (std::size_t k = 2 * width; k < branches * width; ++k)
    sums[k] += sums[k / width / 2 * width + k % width];
  Block result(modes_.rows(), width);
  for (std::size_t leaf = tree_.first_leaf; leaf < branches; ++leaf)
    for (auto [place, last] = tree_.run(leaf); place < last; ++place)
      for (std::size_t j = 0; j < width; ++j)
        result(tree_.nodes[place], j) =
            tree_.measures[place] * (sums[leaf * width + j] + sums[(branches + place) * width + j]);
  return result;
}

} // namespace rodeo
