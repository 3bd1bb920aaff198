#include "root_coordinates.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace rodeo::updaters {
namespace {

constexpr std::size_t tiles_a_task = 512;
/// No coordinate moves further in one step.
constexpr double longest_move = 0.1;
/// A coordinate is at its bound if the step off it is this many times the way back.
constexpr double as_good_as_bound = 30;

// A row holds B's entries off the diagonal times √2, so that the dot product of rows is that of tensors.
constexpr double root_2 = std::numbers::sqrt2;
constexpr Tensor entry_factors{1, 1, root_2, 1, root_2, root_2};
constexpr std::size_t first_entry = 2;

std::size_t entries_in(std::size_t dimension) { return dimension == 2 ? 3 : 6; }

Tensor tensor_in(const double* row, std::size_t dimension) {
  Tensor tensor{};
  for (std::size_t i = 0; i < entries_in(dimension); ++i)
    tensor[i] = row[first_entry + i] / entry_factors[i];
  return tensor;
}

void put_tensor(const Tensor& tensor, double* row, std::size_t dimension) {
  for (std::size_t i = 0; i < entries_in(dimension); ++i)
    row[first_entry + i] = tensor[i] * entry_factors[i];
}

/// The symmetric part of a bᵀ, for two of the axes.
Tensor dyad(const Spectrum& axes, std::size_t i, std::size_t j) {
  const auto& a = axes.vectors[i];
  const auto& b = axes.vectors[j];
  const auto mixed = [&](std::size_t p, std::size_t q) { return (a[p] * b[q] + a[q] * b[p]) / 2; };
  return {mixed(0, 0), mixed(1, 1), mixed(0, 1), mixed(2, 2), mixed(0, 2), mixed(1, 2)};
}

double square(double x) { return x * x; }
double square_norm(const Spectrum& root) {
  return square(root.values[0]) + square(root.values[1]) + square(root.values[2]);
}
double angle_of(double share) { return std::atan2(std::sqrt(share), std::sqrt(1 - share)); }
double share_of(double angle) { return square(std::sin(angle)); }

Microstructure microstructure_at(const double* row, const Spectrum& root) {
  Microstructure composite{share_of(row[0]), share_of(row[1]), root};
  for (double& value : composite.weights.values)
    value = square(value) / square_norm(root);
  return composite;
}

} // namespace

void add_to(Block& sum, double factor, const Block& term) {
  for (std::size_t i = 0; i < sum.size(); ++i)
    sum.data()[i] += factor * term.data()[i];
}

TileSpace::TileSpace(const DesignSpace& cells, const Design& design)
    : cells_(cells), design_(design), space_{mesh_, cells.composites, cells.regularizer, cells.alpha_fraction, {}},
      members_(cells.tiles.empty() ? design.theta.size() : cells.tile_count), theta_(members_.size()) {
  mesh_.dimension = cells.mesh.dimension;
  mesh_.whole = cells.mesh.whole;
  mesh_.ranks = cells.mesh.ranks;
  mesh_.measures.resize(members_.size());
  space_.held.assign(members_.size(), 1);
  for (std::size_t c = 0; c < design.theta.size(); ++c) {
    const std::size_t tile = tile_of(c);
    members_[tile] = c;
    space_.held[tile] = cells.is_held(c) ? 1 : 0;
    mesh_.measures[tile] += cells.mesh.measures[c];
    theta_[tile] += cells.mesh.measures[c] / mesh_.measures[tile] * (design.theta[c] - theta_[tile]);
  }
}

Sensitivity TileSpace::gathered(const Sensitivity& by_cell) const {
  Sensitivity by_tile{theta_, {mesh_.dimension, theta_.size()}};
  for (std::size_t tile = 0; tile < members_.size(); ++tile) {
    by_tile.theta[tile] = by_cell.theta[members_[tile]];
    by_tile.m.set(tile, by_cell.m.get(members_[tile]));
  }
  return by_tile;
}

Block TileSpace::coordinates(const Sensitivity& sensitivity) const {
  const std::size_t d = mesh_.dimension;
  Block rows(members_.size(), first_entry + entries_in(d));
  parallel_for(rows.rows(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t tile = begin; tile < end; ++tile) {
      if (space_.is_held(tile))
        continue;
      Microstructure composite = microstructure_of(space_.composites, theta_[tile],
                                                   design_.conductivity.get(members_[tile]), sensitivity.m.get(tile));
      rows(tile, 0) = angle_of(composite.theta);
      rows(tile, 1) = angle_of(composite.stiffness);
      for (double& value : composite.weights.values)
        value = std::sqrt(value);
      put_tensor(compose(composite.weights, d), rows.row(tile), d);
    }
  });
  return rows;
}

Design TileSpace::design_at(const Block& coordinates) const {
  const std::size_t d = mesh_.dimension;
  Design by_tile(d, members_.size());
  parallel_for(members_.size(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t tile = begin; tile < end; ++tile)
      if (const double* row = coordinates.row(tile); !space_.is_held(tile)) {
        const Microstructure composite = microstructure_at(row, decompose(tensor_in(row, d), d));
        by_tile.theta[tile] = composite.theta;
        by_tile.conductivity.set(tile, conductivity_of(space_.composites, composite));
      }
  });
  Design design = design_;
  for (std::size_t c = 0; c < design.theta.size(); ++c)
    if (!cells_.is_held(c)) {
      design.theta[c] = by_tile.theta[tile_of(c)];
      design.conductivity.set(c, by_tile.conductivity.get(tile_of(c)));
    }
  return design;
}

double TileSpace::inner(const Block& a, const Block& b) const {
  const auto add = [&](std::size_t begin, std::size_t end, double* sum) {
    for (std::size_t tile = begin; tile < end; ++tile)
      *sum += mesh_.measures[tile] * std::inner_product(a.row(tile), a.row(tile + 1), b.row(tile), 0.0);
  };
  return mesh_.ranks->sum_of(parallel_sum(a.rows(), 8 * tiles_a_task, 1, add)[0]);
}

template <class Body> void Chart::for_free_tiles(const Body& body) const {
  parallel_for(position_.rows(), tiles_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t tile = begin; tile < end; ++tile)
      if (!tiles_.space().is_held(tile))
        body(tile);
  });
}

Chart::Chart(const TileSpace& tiles, Block position, const Sensitivity& sensitivity)
    : tiles_(tiles), dimension_(tiles.space().mesh.dimension), position_(std::move(position)),
      roots_(position_.rows()) {
  std::vector<Microstructure> design(roots_.size());
  for (std::size_t tile = 0; tile < design.size(); ++tile)
    design[tile].theta = tiles.theta()[tile];
  for_free_tiles([&](std::size_t tile) {
    roots_[tile] = decompose(tensor_in(position_.row(tile), dimension_), dimension_);
    align_free_axes(roots_[tile], sensitivity.m.get(tile), dimension_);
    design[tile] = microstructure_at(position_.row(tile), roots_[tile]);
  });
  slopes_ = slopes_of(tiles.space(), design, sensitivity);
}

Block Chart::gradient(double price) const {
  Block rows(position_.rows(), position_.columns());
  for_free_tiles([&](std::size_t tile) {
    const CellSlopes& cell = slopes_.cells[tile];
    const Spectrum& root = roots_[tile];
    rows(tile, 0) = (cell.theta.slope + price) * std::sin(2 * position_(tile, 0));
    rows(tile, 1) = cell.stiffness.slope * std::sin(2 * position_(tile, 1));
    Tensor by_root{};
    for (std::size_t i = 0; i < dimension_; ++i)
      by_root = combine(1, by_root, 2 * root.values[i] * cell.weights[i].slope, dyad(root, i, i));
    for (std::size_t s = 0; s < 2 * dimension_ - 3; ++s) {
      const auto [i, j] = shear_axes[s];
      by_root = combine(1, by_root, (root.values[i] + root.values[j]) * cell.shears[s].slope, dyad(root, i, j));
    }
    put_tensor(combine(1 / square_norm(root), by_root, 0, {}), rows.row(tile), dimension_);
  });
  return rows;
}

/// The inverse of the curvature in a root coordinate, along which a bounded one changes at `rate`. Near a bound, that
/// curvature is the slope's doing. Levenberg's damping holds still what has next to no effect, as the layers of a
/// nearly pure tile have.
double Chart::mobility(const Coordinate& bounded, double price, double rate, double bend) const {
  constexpr double damping = 1e-2;
  const double curvature = bounded.curvature * rate * rate + bend * std::abs(bounded.slope + price);
  return slopes_.size > 0 ? 1 / (curvature + damping * slopes_.size) : 0;
}

double Chart::theta_mobility(std::size_t tile) const {
  return mobility(slopes_.cells[tile].theta, slopes_.price, std::sin(2 * position_(tile, 0)), 2);
}

Block Chart::solve(Block gradient) const {
  Block normal(gradient.rows(), 1); // the volume's gradient
  Block solved_normal = normal;
  Block solved_theta = normal;
  for_free_tiles([&](std::size_t tile) {
    const CellSlopes& cell = slopes_.cells[tile];
    const Spectrum& root = roots_[tile];
    const double norm = square_norm(root);
    normal(tile, 0) = std::sin(2 * position_(tile, 0));
    solved_normal(tile, 0) = normal(tile, 0) * theta_mobility(tile);
    solved_theta(tile, 0) = gradient(tile, 0) *= theta_mobility(tile);
    gradient(tile, 1) *= mobility(cell.stiffness, 0, std::sin(2 * position_(tile, 1)), 2);
    const Tensor given = tensor_in(gradient.row(tile), dimension_);
    Tensor solved{};
    for (std::size_t i = 0; i < dimension_; ++i) {
      const Tensor axis = dyad(root, i, i);
      // The largest root changes the weights only as the others do together, so those make the step.
      const double share = 1 - square(root.values[i]) / norm;
      solved = combine(
          1, solved, share * contract(given, axis) * mobility(cell.weights[i], 0, 2 * root.values[i] / norm, 2 / norm),
          axis);
    }
    for (std::size_t s = 0; s < 2 * dimension_ - 3; ++s) {
      const auto [i, j] = shear_axes[s];
      const Tensor axis = dyad(root, i, j);
      const double rate = (std::abs(root.values[i]) + std::abs(root.values[j])) / norm;
      solved = combine(1, solved, 4 * contract(given, axis) * mobility(cell.shears[s], 0, rate, 2 / norm), axis);
    }
    put_tensor(solved, gradient.row(tile), dimension_);
  });
  if (const double size = tiles_.inner(normal, solved_normal); tiles_.space().alpha_fraction && size > 0) {
    const double price = tiles_.inner(normal, solved_theta) / size;
    for (std::size_t tile = 0; tile < gradient.rows(); ++tile)
      gradient(tile, 0) -= price * solved_normal(tile, 0);
  }
  return gradient;
}

void Chart::leave_bounds(Block& direction, double share) const {
  const auto step_off = [&](const Coordinate& bounded, double price) {
    const double step = share * bounded.step(price);
    return step > as_good_as_bound * bounded.below || -step > as_good_as_bound * bounded.above ? step : 0;
  };
  for_free_tiles([&](std::size_t tile) {
    const CellSlopes& cell = slopes_.cells[tile];
    const Spectrum& root = roots_[tile];
    for (const auto& [column, bounded, price] : {std::tuple(0, cell.theta, slopes_.price), {1, cell.stiffness, 0.0}})
      if (const double step = step_off(bounded, price); step != 0)
        direction(tile, column) = angle_of(std::clamp(bounded.below + step, 0.0, 1.0)) - position_(tile, column);
    Tensor by_root = tensor_in(direction.row(tile), dimension_);
    for (std::size_t i = 0; i < dimension_; ++i)
      if (const double step = step_off(cell.weights[i], 0); step > 0) {
        const double b = root.values[i];
        const Tensor axis = dyad(root, i, i);
        // Rounding must not choose the sign of a root that is 0.
        const double goal = std::copysign(std::sqrt(b * b + step * square_norm(root)), b + 1e-12);
        by_root = combine(1, by_root, goal - b - contract(by_root, axis), axis);
      }
    put_tensor(by_root, direction.row(tile), dimension_);
  });
}

Block Chart::moved(const Block& direction, double length) const {
  Block rows = position_;
  std::vector<double> theta = tiles_.theta();
  std::vector<double> mobilities(theta.size());
  for_free_tiles([&](std::size_t tile) {
    for (std::size_t i = 0; i < rows.columns(); ++i)
      rows(tile, i) += length * std::clamp(direction(tile, i), -longest_move, longest_move);
    for (std::size_t i = 0; i < first_entry; ++i)
      rows(tile, i) = std::clamp(rows(tile, i), 0.0, std::numbers::pi / 2);
    theta[tile] = share_of(rows(tile, 0));
    mobilities[tile] = theta[tile] * (1 - theta[tile]);
  });
  const auto respond = [&](double price, std::size_t begin, std::size_t end, Span<double> shifted) {
    for (std::size_t tile = begin; tile < end; ++tile)
      shifted[tile] = std::clamp(theta[tile] - price * mobilities[tile], 0.0, 1.0);
  };
  tiles_.space().meet_volume(respond, 0, 1, theta);
  for_free_tiles([&](std::size_t tile) { rows(tile, 0) = angle_of(theta[tile]); });
  return rows;
}

std::optional<Chart::Step> Chart::search_line(const UpdateRequest& request, const Block& gradient,
                                              const Block& direction) const {
  constexpr double armijo_share = 1e-4;
  constexpr int most_trials = 12;
  constexpr double rounding = 1e-15;
  double length = 1;
  for (int trial = 0; trial < most_trials; ++trial) {
    Block position = moved(direction, length);
    Block step = position;
    add_to(step, -1, position_);
    const double slope = tiles_.inner(gradient, step) / length;
    if (slope > 0) // The move limits have turned it uphill.
      break;
    Design design = tiles_.design_at(position);
    const double change = request.evaluate(design) - request.objective;
    if (change < armijo_share * slope * length) {
      request.move_to(design);
      return Step{std::move(position), std::move(design)};
    }
    if (std::abs(change) <= rounding * std::abs(request.objective))
      break;
    length *= std::clamp(-slope * length / (2 * (change - slope * length)), 0.1, 0.5); // to a parabola's minimum
  }
  return std::nullopt;
}

} // namespace rodeo::updaters
