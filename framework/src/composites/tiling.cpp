#include "composites/tiling.hpp"

#include "composites/notches.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t tiles_a_task = 2048;

} // namespace

Tiling::Tiling(const DesignSpace& space) : space_(space), shared_(*space.mesh.ranks, group_cells()) {
  tiles_.dimension = space.mesh.dimension;
  tiles_.whole = space.mesh.whole;
  tiles_.ranks = space.mesh.ranks;
  for (std::size_t tile = 0; tile + 1 < starts_.size(); ++tile) {
    double& measure = tiles_.measures.emplace_back();
    for (const Id c : cells_of(tile))
      measure += space.mesh.measures[c];
    held_.push_back(space.is_held(cells_of(tile)[0]) ? 1 : 0);
  }
  whole_measures_ = tiles_.measures;
  shared_.sum(whole_measures_.data(), 1);
}

std::vector<SharedItems::Candidate> Tiling::group_cells() {
  const Mesh& mesh = space_.mesh;
  const std::vector<Id> tiles = tiles_with_notches_joined(space_);
  cells_.resize(mesh.cell_count());
  std::iota(cells_.begin(), cells_.end(), 0);
  std::ranges::stable_sort(cells_, {}, [&](Id c) { return 2 * std::uint64_t{tiles[c]} + (space_.is_held(c) ? 1 : 0); });
  const std::vector<std::uint8_t> is_shared = shared_nodes(mesh);
  std::vector<SharedItems::Candidate> candidates;
  for (std::size_t first = 0, end = 0; first < cells_.size(); first = end) {
    const Id tile = tiles[cells_[first]];
    const std::size_t local = starts_.size();
    bool touches_other_rank = false;
    for (; end < cells_.size() && tiles[cells_[end]] == tile; ++end) {
      if (end == first || space_.is_held(cells_[end]))
        starts_.push_back(end);
      for (const Id node : Span<const Id>(mesh.cell(cells_[end]), mesh.corners()))
        touches_other_rank = touches_other_rank || is_shared[node] != 0;
    }
    if (touches_other_rank && !space_.is_held(cells_[first]))
      candidates.push_back({{tile, 0, 0}, local});
  }
  starts_.push_back(cells_.size());
  for (const Id c : cells_)
    if (!space_.is_held(c) && (numbers_.empty() || numbers_.back() != tiles[c]))
      numbers_.push_back(tiles[c]);
  numbers_.push_back(UINT32_MAX);
  for (std::size_t c = 0; c < tiles.size(); ++c)
    tiles_of_cells_.push_back(static_cast<Id>(
        std::ranges::lower_bound(numbers_, space_.is_held(c) ? numbers_.back() : tiles[c]) - numbers_.begin()));
  return candidates;
}

void Tiling::mean_by_tile(const double* by_cell, std::size_t width, double* by_tile) const {
  parallel_for(whole_measures_.size(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    std::fill(by_tile + begin * width, by_tile + end * width, 0.0);
    for (std::size_t tile = begin; tile < end; ++tile)
      for (const Id c : cells_of(tile)) {
        const double share = space_.mesh.measures[c] / whole_measures_[tile];
        for (std::size_t i = 0; i < width; ++i)
          by_tile[tile * width + i] += share * by_cell[c * width + i];
      }
  });
  shared_.sum(by_tile, width);
}

void Tiling::first_by_tile(const double* by_cell, std::size_t width, double* by_tile) const {
  parallel_for(whole_measures_.size(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t tile = begin; tile < end; ++tile)
      std::copy_n(by_cell + cells_of(tile)[0] * width, width, by_tile + tile * width);
  });
}

void Tiling::spread(const double* by_tile, std::size_t width, double* by_cell) const {
  parallel_for(whole_measures_.size(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t tile = begin; tile < end; ++tile)
      for (const Id c : cells_of(tile))
        std::copy_n(by_tile + tile * width, width, by_cell + c * width);
  });
}

Design Tiling::spread(const Design& by_tile) const {
  Design design(tiles_.dimension, cells_.size());
  spread(by_tile.theta.data(), 1, design.theta.data());
  spread(by_tile.conductivity.data(), design.conductivity.width(), design.conductivity.data());
  return design;
}

bool Tiling::contains(const Design& design) const {
  const std::size_t width = design.conductivity.width();
  Design means(tiles_.dimension, whole_measures_.size());
  mean_by_tile(design.theta.data(), 1, means.theta.data());
  mean_by_tile(design.conductivity.data(), width, means.conductivity.data());
  const auto count_others = [&](std::size_t begin, std::size_t end, double* count) {
    constexpr double rounding = 1e-11;
    for (std::size_t tile = begin; tile < end; ++tile) {
      const Tensor mean = means.conductivity.get(tile);
      for (const Id c : cells_of(tile))
        if (const Tensor gap = combine(1, design.conductivity.get(c), -1, mean);
            std::abs(design.theta[c] - means.theta[tile]) > rounding ||
            contract(gap, gap) > rounding * rounding * contract(mean, mean))
          ++*count;
    }
  };
  return tiles_.ranks->sum_of(parallel_sum(whole_measures_.size(), tiles_a_task, 1, count_others)[0]) == 0;
}

Design Tiling::averaged(const Design& design) const {
  Design means(tiles_.dimension, whole_measures_.size());
  mean_by_tile(design.theta.data(), 1, means.theta.data());
  mean_by_tile(design.conductivity.data(), means.conductivity.width(), means.conductivity.data());
  parallel_for(whole_measures_.size(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t tile = begin; tile < end; ++tile) {
      const double theta = means.theta[tile] = std::clamp(means.theta[tile], 0.0, 1.0);
      means.conductivity.set(tile, space_.composites.project(theta, means.conductivity.get(tile)));
    }
  });
  return spread(means);
}

void Tiling::average(Sensitivity& sensitivity) const {
  std::vector<double> means(whole_measures_.size() * sensitivity.m.width());
  mean_by_tile(sensitivity.theta.data(), 1, means.data());
  spread(means.data(), 1, sensitivity.theta.data());
  mean_by_tile(sensitivity.m.data(), sensitivity.m.width(), means.data());
  spread(means.data(), sensitivity.m.width(), sensitivity.m.data());
}

Tiling::Numbering Tiling::numbering() const {
  constexpr std::size_t slice = 1 << 16; // so that no rank holds a number for every tile
  const Ranks& ranks = *tiles_.ranks;
  const auto real = Span<const Id>(numbers_.data(), numbers_.size() - 1);
  const auto end = static_cast<std::size_t>(ranks.max_of(real.empty() ? 0 : 1.0 + real[real.size() - 1]));
  Numbering dense;
  for (std::size_t first = 0; first < end; first += slice) {
    std::vector<double> is_used(std::min(slice, end - first));
    for (std::size_t k = dense.numbers.size(); k < real.size() && real[k] < first + slice; ++k)
      is_used[real[k] - first] = 1;
    ranks.max(is_used);
    for (std::size_t i = 0; i < is_used.size(); ++i) {
      if (numbers_[dense.numbers.size()] == first + i)
        dense.numbers.push_back(static_cast<Id>(dense.whole));
      dense.whole += is_used[i] > 0 ? 1 : 0;
    }
  }
  dense.numbers.push_back(static_cast<Id>(dense.whole++));
  return dense;
}

LocalOptimum Tiling::local_optimum(const Design& design, const Sensitivity& sensitivity) const {
  LocalOptimum optimum = find_local_optimum(coarse_space(), coarsened(design), coarsened(sensitivity));
  optimum.design = spread(optimum.design);
  return optimum;
}

DesignSpace Tiling::coarse_space() const {
  return {tiles_, space_.composites, space_.regularizer, space_.alpha_fraction, held_};
}

Design Tiling::coarsened(const Design& design) const {
  Design by_tile(tiles_.dimension, whole_measures_.size());
  first_by_tile(design.theta.data(), 1, by_tile.theta.data());
  first_by_tile(design.conductivity.data(), design.conductivity.width(), by_tile.conductivity.data());
  return by_tile;
}

Sensitivity Tiling::coarsened(const Sensitivity& sensitivity) const {
  Sensitivity by_tile{std::vector<double>(whole_measures_.size()), {tiles_.dimension, whole_measures_.size()}};
  first_by_tile(sensitivity.theta.data(), 1, by_tile.theta.data());
  first_by_tile(sensitivity.m.data(), sensitivity.m.width(), by_tile.m.data());
  return by_tile;
}

} // namespace rodeo
