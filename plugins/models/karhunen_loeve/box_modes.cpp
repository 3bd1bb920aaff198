#include "modes.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

namespace rodeo::models {
namespace {

using Index = std::array<std::size_t, 3>;

/// The eigenpairs of exp(−|x − y| / η) on [0, side].
class Interval {
public:
  Interval(double side, double eta) : side_(side), eta_(eta) {}

  double eigenvalue(std::size_t k) { return 2 * eta_ / (square(eta_ * frequency(k)) + 1); }

  double mode(std::size_t k, double x) {
    const double w = frequency(k);
    return (eta_ * w * std::cos(w * x) + std::sin(w * x)) / std::sqrt((square(eta_ * w) + 1) * side_ / 2 + eta_);
  }

private:
  static double square(double x) { return x * x; }

  /// (η²ω² − 1) sin ωL = 2ηω cos ωL is ωL = kπ + 2 atan(1 / ηω), which has one root and no cancellation.
  double frequency(std::size_t k) {
    while (frequencies_.size() <= k) {
      const double start = static_cast<double>(frequencies_.size()) * std::numbers::pi;
      double low = start;
      double high = start + std::numbers::pi;
      for (double middle = (low + high) / 2; middle > low && middle < high; middle = (low + high) / 2)
        (middle < start + 2 * std::atan2(side_, eta_ * middle) ? low : high) = middle;
      frequencies_.push_back(high / side_);
    }
    return frequencies_[k];
  }

  double side_;
  double eta_;
  std::vector<double> frequencies_;
};

/// Lists products of interval modes, the largest eigenvalue first. Ties go in the order of their indices.
std::vector<Index> choose(std::vector<Interval>& axes, const Mesh& mesh, const Truncation& truncation, Modes& modes) {
  const auto entry = [&](const Index& index) {
    std::array<double, 3> factors{1, 1, 1};
    for (std::size_t axis = 0; axis < axes.size(); ++axis)
      factors[axis] = axes[axis].eigenvalue(index[axis]);
    std::ranges::sort(factors); // Equal products must round alike.
    return std::pair(-factors[0] * factors[1] * factors[2], index);
  };
  std::set candidates{entry({})};
  std::vector<Index> chosen;
  for (double kept = 0;;) {
    const auto [negative, index] = candidates.extract(candidates.begin()).value();
    const bool ties = !chosen.empty() && -negative == modes.eigenvalues.back();
    if (truncation.terms > 0 ? chosen.size() == truncation.terms
                             : kept >= truncation.share * mesh.whole.measure && !ties) {
      modes.next_eigenvalue = -negative;
      return chosen;
    }
    chosen.push_back(index);
    require_room_for(chosen.size(), mesh, truncation);
    modes.eigenvalues.push_back(-negative);
    kept -= negative;
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
      Index next = index;
      ++next[axis];
      candidates.insert(entry(next));
    }
  }
}

/// For nodes that lie off the box's lines.
Block at_each_node(const Mesh& mesh, std::vector<Interval>& axes, const std::vector<Index>& chosen) {
  Block fields(mesh.nodes.size(), chosen.size() + 1);
  parallel_for(mesh.nodes.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t n = begin; n < end; ++n)
      for (std::size_t j = 0; j < chosen.size(); ++j) {
        double& value = fields(n, j + 1) = 1;
        for (std::size_t axis = 0; axis < axes.size(); ++axis)
          value *=
              std::sqrt(axes[axis].eigenvalue(chosen[j][axis])) * axes[axis].mode(chosen[j][axis], mesh.nodes[n][axis]);
      }
  });
  return fields;
}

} // namespace

Modes box_modes(const Mesh& mesh, const Point& lengths, const Truncation& truncation) {
  const Box& box = mesh.box ? *mesh.box : *mesh.cut_box;
  std::vector<Interval> axes;
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis)
    axes.emplace_back(box.size[axis], lengths[axis]);
  Modes modes;
  const std::vector<Index> chosen = choose(axes, mesh, truncation, modes);
  if (!mesh.box) {
    modes.fields = at_each_node(mesh, axes, chosen);
    return modes;
  }

  // A row a grid line: each mode's factor along that axis.
  std::vector<Block> factors;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    Block& table = factors.emplace_back(box.cells[axis] + 1, chosen.size() + 1);
    for (std::size_t j = 0; j < chosen.size(); ++j) {
      const std::size_t k = chosen[j][axis];
      if (2 * k > box.cells[axis])
        warn(too_few_cells);
      for (std::size_t line = 0; line < table.rows(); ++line) {
        const double x = box.size[axis] * static_cast<double>(line) / static_cast<double>(box.cells[axis]);
        table(line, j + 1) = std::sqrt(axes[axis].eigenvalue(k)) * axes[axis].mode(k, x);
      }
    }
  }
  modes.fields = Block(mesh.nodes.size(), chosen.size() + 1);
  parallel_for(mesh.nodes.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t n = begin; n < end; ++n) {
      double* row = modes.fields.row(n);
      std::size_t rest = mesh.global_node(n);
      for (const Block& table : factors) {
        const double* factor = table.row(rest % table.rows());
        rest /= table.rows();
        for (std::size_t j = 0; j < table.columns(); ++j)
          row[j] = &table == factors.data() ? factor[j] : row[j] * factor[j];
      }
    }
  });
  return modes;
}

} // namespace rodeo::models
