#include "composites/tiling.hpp"

#include "composites/notches.hpp"
#include "composites/spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t tiles_a_task = 2048;

/// The part of `m` that has the wall's normals as axes: its mean with its mirror images.
Tensor along_wall(Tensor m, const Tensor& wall, std::size_t dimension) {
  constexpr double least_share = 0.15; // Less than this comes from a wall that curves, and not from a second one.
  const Spectrum normals = decompose(wall, dimension);
  for (std::size_t i = 0; i < dimension; ++i)
    if (const auto [x, y, z] = normals.vectors[i]; normals.values[i] > least_share * trace(wall)) {
      const Tensor mirror{1 - 2 * x * x, 1 - 2 * y * y, -2 * x * y, 1 - 2 * z * z, -2 * x * z, -2 * y * z};
      m = combine(0.5, m, 0.5, tensors::congruence(mirror, m, 3));
    }
  return m;
}

} // namespace

Tiling::Tiling(const DesignSpace& space, Span<const double> isotropic, const TensorField& walls)
    : space_(space), shared_(*space.mesh.ranks, group_cells()),
      tile_space_{tiles_, space.composites, space.regularizer, space.alpha_fraction, {}} {
  tiles_.dimension = space.mesh.dimension;
  tiles_.whole = space.mesh.whole;
  tiles_.ranks = space.mesh.ranks;
  for (std::size_t tile = 0; tile + 1 < starts_.size(); ++tile) {
    double& measure = tiles_.measures.emplace_back();
    for (const Id c : cells_of(tile))
      measure += space.mesh.measures[c];
    tile_space_.held.push_back(space.is_held(cells_of(tile)[0]) ? 1 : 0);
  }
  whole_measures_ = tiles_.measures;
  shared_.sum(whole_measures_.data(), 1);
  isotropic_.resize(whole_measures_.size());
  if (!isotropic.empty())
    mean_by_tile(isotropic.data(), 1, isotropic_.data());
  if (walls.size() > 0) {
    walls_ = TensorField(tiles_.dimension, whole_measures_.size());
    mean_by_tile(walls.data(), walls.width(), walls_.data());
  }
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

void Tiling::average(const Design& design, Span<const double> least_squares, Sensitivity& sensitivity) const {
  std::vector<double> means(whole_measures_.size());
  mean_by_tile(sensitivity.theta.data(), 1, means.data());
  spread(means.data(), 1, sensitivity.theta.data());
  TensorField m(tiles_.dimension, means.size());
  mean_by_tile(sensitivity.m.data(), m.width(), m.data());
  mean_by_tile(least_squares.data(), 1, means.data());
  const Tensor any_direction{1, 1, 0, tiles_.dimension == 3 ? 1.0 : 0.0, 0, 0};
  parallel_for(means.size(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t tile = begin; tile < end; ++tile) {
      if (isotropic_[tile] > 0)
        m.set(tile, combine(trace(m.get(tile)) / trace(any_direction), any_direction, 0, {}));
      if (walls_.size() > 0 && trace(walls_.get(tile)) > 0)
        m.set(tile, along_wall(m.get(tile), walls_.get(tile), tiles_.dimension));
      const Tensor a = design.conductivity.get(cells_of(tile)[0]);
      const Tensor n = tensors::congruence(a, m.get(tile), tiles_.dimension);
      const double square = std::sqrt(contract(n, n));
      if (square >= means[tile] || trace(n) < 0)
        continue;
      m.set(tile,
            square > 1e-20 * means[tile]
                ? combine(means[tile] / square, m.get(tile), 0, {})
                : combine(means[tile],
                          tensors::congruence(inverse(a, tiles_.dimension), any_direction, tiles_.dimension), 0, {}));
    }
  });
  spread(m.data(), m.width(), sensitivity.m.data());
}

LocalOptimum Tiling::local_optimum(const Design& design, const Sensitivity& sensitivity) const {
  Design by_tile(tiles_.dimension, whole_measures_.size());
  Sensitivity slopes{by_tile.theta, by_tile.conductivity};
  first_by_tile(design.theta.data(), 1, by_tile.theta.data());
  first_by_tile(design.conductivity.data(), slopes.m.width(), by_tile.conductivity.data());
  first_by_tile(sensitivity.theta.data(), 1, slopes.theta.data());
  first_by_tile(sensitivity.m.data(), slopes.m.width(), slopes.m.data());
  DesignSpace tile_space = tile_space_;
  tile_space.alpha_fraction = space_.alpha_fraction; // It moves under a risk limit.
  LocalOptimum optimum = find_local_optimum(tile_space, by_tile, slopes);
  optimum.design = spread(optimum.design);
  return optimum;
}

} // namespace rodeo
