#include "base/peak_search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t nodes_a_leaf = 8;
constexpr std::size_t samples_a_task = 64;

double dot(const double* a, const std::vector<double>& b) { return std::transform_reduce(b.begin(), b.end(), a, 0.0); }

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
  first_leaf = std::bit_ceil(1 + nodes.size() / nodes_a_leaf);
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
  std::ranges::transform(nodes, std::back_inserter(measures), [&](Id node) { return lumped[node]; });
}

std::array<std::size_t, 2> NodeTree::run(std::size_t branch) const {
  const auto depth = std::bit_width(branch) - 1;
  const std::size_t rank = branch - (std::size_t{1} << depth);
  return {rank * nodes.size() >> depth, (rank + 1) * nodes.size() >> depth};
}

struct PeakSearch::Sample {
  Sample(const Block& samples, std::size_t row, Span<const std::size_t> coefficients)
      : values(coefficients.size()), sizes(values) {
    for (std::size_t j = 0; j < values.size(); ++j)
      sizes[j] = std::abs(values[j] = samples(row, coefficients[j]));
  }
  std::vector<double> values;
  std::vector<double> sizes;
};

PeakSearch::PeakSearch(const NodeTree& tree, const Block& modes, Span<const std::size_t> coefficients)
    : tree_(tree), modes_(modes), coefficients_(coefficients), middles_(2 * tree.first_leaf, modes.columns()),
      radii_(middles_), measures_(middles_.rows()) {
  if (tree.nodes.empty())
    return;
  Block& lows = middles_; // until the last step
  Block& highs = radii_;
  const auto take_in = [&](std::size_t branch, bool is_first, const double* low, const double* high) {
    for (std::size_t j = 0; j < modes.columns(); ++j) {
      lows(branch, j) = is_first ? low[j] : std::min(lows(branch, j), low[j]);
      highs(branch, j) = is_first ? high[j] : std::max(highs(branch, j), high[j]);
    }
  };
  parallel_for(tree.first_leaf, 1024, [&](std::size_t begin, std::size_t end) {
    for (std::size_t leaf = tree.first_leaf + begin; leaf < tree.first_leaf + end; ++leaf) {
      const auto [first, last] = tree.run(leaf);
      for (std::size_t place = first; place < last; ++place) {
        take_in(leaf, place == first, modes.row(tree.nodes[place]), modes.row(tree.nodes[place]));
        measures_[leaf] += tree.measures[place];
      }
    }
  });
  for (std::size_t child = lows.rows() - 1; child > 1; --child) {
    take_in(child / 2, child % 2 == 1, lows.row(child), highs.row(child));
    measures_[child / 2] += measures_[child];
  }
  constexpr double rounding = 1e-13; // so that no bound falls under a node's own value
  for (std::size_t k = 0; k < lows.size(); ++k) {
    const double middle = (lows.data()[k] + highs.data()[k]) / 2;
    radii_.data()[k] = (highs.data()[k] - middle) * (1 + rounding) + rounding * std::abs(middle);
    middles_.data()[k] = middle;
  }
}

PeakSearch::Range PeakSearch::range(std::size_t branch, const Sample& z) const {
  return {dot(middles_.row(branch), z.values), dot(radii_.row(branch), z.sizes)};
}

double PeakSearch::value(std::size_t place, const Sample& z) const {
  return dot(modes_.row(tree_.nodes[place]), z.values);
}

void PeakSearch::climb(std::size_t branch, const Sample& z, double& best, std::size_t& place) const {
  if (branch >= tree_.first_leaf) {
    for (auto [k, last] = tree_.run(branch); k < last; ++k)
      if (const double u = value(k, z); u > best) {
        best = u;
        place = k;
      }
    return;
  }
  const std::array ranges{range(2 * branch, z), range(2 * branch + 1, z)};
  const std::size_t likelier = ranges[1].middle > ranges[0].middle ? 1 : 0;
  for (const std::size_t child : {likelier, 1 - likelier})
    if (ranges[child].middle + ranges[child].radius > best)
      climb(2 * branch + child, z, best, place);
}

PeakSearch::Peaks PeakSearch::find(const Block& samples, Span<const std::size_t> rows) const {
  Peaks peaks{std::vector(rows.size(), -HUGE_VAL), std::vector<Id>(rows.size())};
  parallel_for(tree_.nodes.empty() ? 0 : rows.size(), samples_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin, place = 0; i < end; ++i) {
      const Sample z(samples, rows[i], coefficients_);
      peaks.values[i] = value(place, z); // The last sample's place is a good first guess.
      climb(1, z, peaks.values[i], place);
      peaks.nodes[i] = tree_.nodes[place];
    }
  });
  return peaks;
}

/// Calls body(item, weight per unit measure). Items are the branches, and after them the places of single nodes.
template <class Body>
void PeakSearch::weigh(std::size_t branch, const Sample& z, double top, Softening softening, const Body& body) const {
  const double reach = (softening.is_rough ? 8 : 30) * softening.width;
  const auto [middle, radius] = range(branch, z);
  if (middle + radius < top - reach)
    return;
  // The further under the top a branch is, the less its detail matters.
  if (softening.is_rough && radius < softening.width + 0.3 * (top - middle - radius))
    return body(branch, std::exp(std::min(0.0, middle - top) / softening.width));
  if (branch < tree_.first_leaf) {
    weigh(2 * branch, z, top, softening, body);
    return weigh(2 * branch + 1, z, top, softening, body);
  }
  for (auto [place, last] = tree_.run(branch); place < last; ++place)
    if (const double depth = top - value(place, z); depth <= reach)
      body(measures_.size() + place, depth > 0 ? std::exp(-depth / softening.width) : 1);
}

std::vector<double> PeakSearch::total_weights(const Block& samples, Span<const std::size_t> rows,
                                              Span<const double> tops, Softening softening) const {
  std::vector<double> totals(rows.size());
  parallel_for(tree_.nodes.empty() ? 0 : rows.size(), samples_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      weigh(1, Sample(samples, rows[i], coefficients_), tops[i], softening, [&](std::size_t item, double weight) {
        totals[i] += weight * (item < measures_.size() ? measures_[item] : tree_.measures[item - measures_.size()]);
      });
  });
  return totals;
}

Block PeakSearch::weighted_sums(const Block& samples, Span<const std::size_t> rows, Span<const double> tops,
                                Softening softening, Span<const double> factors) const {
  const std::size_t width = modes_.columns();
  const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
    for (std::size_t i = begin; i < end; ++i) {
      const Sample z(samples, rows[i], coefficients_);
      weigh(1, z, tops[i], softening, [&](std::size_t item, double weight) {
        for (std::size_t j = 0; j < width; ++j)
          sums[item * width + j] += factors[i] * weight * z.values[j];
      });
    }
  };
  const std::size_t grain = std::max(samples_a_task, 1 + rows.size() / 4); // Each task has sums of its own.
  std::vector<double> sums =
      parallel_sum(tree_.nodes.empty() ? 0 : rows.size(), grain, (measures_.size() + tree_.nodes.size()) * width, add);
  for (std::size_t k = 2 * width; k < measures_.size() * width; ++k)
    sums[k] += sums[k / width / 2 * width + k % width];
  Block result(modes_.rows(), width);
  for (std::size_t leaf = tree_.first_leaf; leaf < measures_.size(); ++leaf)
    for (auto [place, last] = tree_.run(leaf); place < last; ++place)
      for (std::size_t j = 0; j < width; ++j)
        result(tree_.nodes[place], j) =
            tree_.measures[place] * (sums[leaf * width + j] + sums[(measures_.size() + place) * width + j]);
  return result;
}

} // namespace rodeo
