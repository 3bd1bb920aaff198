#include "composites/optimality.hpp"

#include "base/simd.hpp"
#include "composites/cell_problem.hpp"
#include "composites/volume.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

namespace rodeo {
namespace {

constexpr std::size_t cells_a_task = 4096;

using Symmetric = tensors::Symmetric<Quad>;
using simd::choose;

/// Four cells in a row. Past the end the last one repeats, and counts for nothing.
class Cells {
public:
  Cells(const DesignSpace& space, std::size_t first, std::size_t end, std::size_t dimension)
      : materials{space.composites.alpha, space.composites.beta, dimension}, space_(space), first_(first),
        count_(std::min(quad_lanes, end - first)) {}

  Quad read(Span<const double> values) const { return read(values.data(), 1); }
  Symmetric read(const TensorField& field) const {
    Symmetric tensor{};
    for (std::size_t i = 0; i < width(); ++i)
      tensor[i] = read(field.data() + i, width());
    return tensor;
  }
  void write(const Quad& values, Span<double> to) const { write(values, to.data(), 1); }
  void write(const Symmetric& tensor, TensorField& to) const {
    for (std::size_t i = 0; i < width(); ++i)
      write(tensor[i], to.data() + i, width());
  }

  /// In the place of their tensors, and by rows where all four cells exist.
  void park(const CellProblem<Quad>& problem, TensorField& room) const {
    const auto put = [&](std::size_t i, Quad values) {
      if (count_ < quad_lanes)
        return write(values, room.data() + i, width());
      std::memcpy(room.data() + first_ * width() + i * quad_lanes, &values, sizeof values);
    };
    put(0, choose(problem.freezes_fluxes(), 1.0, 0.0));
    for (std::size_t i = 0; i < materials.dimension; ++i)
      put(1 + i, problem.roots()[i]);
  }
  CellProblem<Quad> parked(const TensorField& room) const {
    const auto get = [&](std::size_t i) {
      return count_ < quad_lanes ? read(room.data() + i, width())
                                 : simd::quad_at(room.data() + first_ * width() + i * quad_lanes);
    };
    return {{get(1), get(2), materials.dimension == 3 ? get(3) : Quad{}}, get(0) > 0};
  }

  MaskOf<Quad> are_held() const { return !space_.held.empty() ? read(space_.held.data(), 1) > 0 : MaskOf<Quad>{}; }
  Quad measures() const {
    return choose(Quad{0, 1, 2, 3} < static_cast<double>(count_), read(space_.mesh.measures), 0.0);
  }

  Composites materials; ///< with a dimension that the compiler knows

private:
  std::size_t width() const { return materials.dimension == 2 ? 3 : 6; }
  template <class T> Quad read(const T* values, std::size_t stride) const {
    values += first_ * stride;
    if (count_ == quad_lanes)
      return simd::each([&](std::size_t lane) { return static_cast<double>(values[lane * stride]); });
    return simd::each(
        [&](std::size_t lane) { return static_cast<double>(values[std::min(lane, count_ - 1) * stride]); });
  }
  void write(const Quad& values, double* to, std::size_t stride) const {
    for (std::size_t lane = 0; lane < quad_lanes; ++lane)
      if (lane < count_)
        to[(first_ + lane) * stride] = values[lane];
  }

  const DesignSpace& space_;
  std::size_t first_;
  std::size_t count_;
};

template <class Body> void for_cells(const DesignSpace& space, std::size_t begin, std::size_t end, const Body& body) {
  RODEO_ASSERT(begin % quad_lanes == 0);
  with_dimension(space.composites.dimension, [&](auto dimension) {
    simd::run_masked([&] {
      for (std::size_t first = begin; first < end; first += quad_lanes)
        body(Cells(space, first, end, dimension));
    });
  });
}

/// The integrals over the whole mesh of what density(cells) returns.
template <std::size_t Width, class Density>
std::array<double, Width> integrals(const DesignSpace& space, const Density& density) {
  const auto add = [&](std::size_t begin, std::size_t end, double* out) {
    std::array<Quad, Width> sums{};
    for_cells(space, begin, end, [&](const Cells& cells) {
      const std::array<Quad, Width> values = density(cells);
      for (std::size_t i = 0; i < Width; ++i)
        sums[i] += cells.measures() * values[i];
    });
    std::ranges::transform(sums, out, simd::total);
  };
  std::array<double, Width> sums{};
  std::ranges::copy(parallel_sum(space.mesh.measures.size(), cells_a_task, Width, add), sums.begin());
  space.mesh.ranks->sum(sums);
  return sums;
}

class LocalSearch {
public:
  LocalSearch(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity)
      : space_(space), h_(space.regularizer), design_(design), sensitivity_(sensitivity),
        cost_range_(std::abs(h_.value(0.5) - h_.value(0)) + std::abs(h_.value(1) - h_.value(0.5))),
        optimum_(space.composites.dimension, design.theta.size()) {
    optimum_.theta = design.theta;
  }

  LocalOptimum solve() && {
    const auto [scale, mixed, multipliers, size] =
        integrals<4>(space_, [&](const Cells& cells) { return pose(cells); });
    const auto response = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
      for_cells(space_, begin, end, [&](const Cells& cells) { cells.write(respond(cells, price), theta); });
    };
    // At an optimum, every mixed cell values α at the price.
    const double guess = mixed > 0 ? multipliers / mixed : 0;
    const double step = size > 0 ? size / mixed : scale / space_.mesh.whole.measure;
    meet_volume_in_place(space_, response, guess, step, optimum_.theta);
    const double decrease = integrals<1>(space_, [&](const Cells& cells) { return settle(cells); })[0];
    return {std::move(optimum_), std::max(0.0, decrease), scale};
  }

private:
  /// Calls are kept out of the loops over cells, which they would slow even where they are not made.
  using Four = std::array<double, quad_lanes>;
  template <class Rule> [[gnu::noinline]] static Four apart(const Rule& rule) {
    return {rule(0), rule(1), rule(2), rule(3)};
  }
  template <class Rule> static Quad lane_by_lane(const Rule& rule) { return std::bit_cast<Quad>(apart(rule)); }

  /// h(θ), less a constant.
  Quad cost(Quad theta) const {
    return h_.is_linear() ? h_.slope(0) * theta
                          : lane_by_lane([=, this](std::size_t lane) { return h_.value(theta[lane]); });
  }
  Quad marginal_cost(Quad theta) const {
    return h_.is_linear() ? simd::all<Quad>(h_.slope(0))
                          : lane_by_lane([=, this](std::size_t lane) { return h_.slope(theta[lane]); });
  }

  std::array<Quad, 4> pose(const Cells& cells) {
    const Composites& k = cells.materials;
    const MaskOf<Quad> are_held = cells.are_held();
    const Symmetric a = cells.read(design_.conductivity);
    const Symmetric m = simd::choose_all(are_held, Symmetric{}, cells.read(sensitivity_.m));
    const Quad slope = cells.read(sensitivity_.theta);
    const CellProblem<Quad> problem(k, a, m);
    cells.park(problem, optimum_.conductivity);
    const Quad scale = choose(are_held, 0.0, tensors::energy_norm(a, m, k.dimension) + simd::abs(slope) + cost_range_);
    const Quad theta = cells.read(design_.theta);
    const Quad mixing = choose(are_held, 0.0, theta * (1 - theta));
    if (!space_.alpha_fraction || !simd::any(mixing > 0))
      return {scale};
    const Quad multiplier = choose(mixing > 0, -(problem.at(k, theta).slope + slope + marginal_cost(theta)), 0.0);
    return {scale, mixing, mixing * multiplier, mixing * simd::abs(multiplier)};
  }

  Quad respond(const Cells& cells, double price) const {
    const CellProblem<Quad> problem = cells.parked(optimum_.conductivity);
    const Quad net = price + cells.read(sensitivity_.theta);
    return h_.is_linear() ? problem.best_theta(cells.materials, net + h_.slope(0), cells.read(design_.theta))
                          : lane_by_lane([&problem, net, this](std::size_t lane) {
                              return best_theta_with(h_, problem.in_lane(lane), space_.composites, net[lane]);
                            });
  }

  std::array<Quad, 1> settle(const Cells& cells) {
    const Composites& k = cells.materials;
    const CellProblem<Quad> problem = cells.parked(optimum_.conductivity);
    const Symmetric a = cells.read(design_.conductivity);
    const Symmetric m = cells.read(sensitivity_.m);
    const Quad before = cells.read(design_.theta);
    const Quad after = cells.read(optimum_.theta);
    const CellProblem<Quad>::Optimum best = problem.at(k, after);
    const Quad pure = choose(after <= 0, k.beta, k.alpha);
    Symmetric tensor{pure, pure, Quad{}, pure, Quad{}, Quad{}};
    if (const MaskOf<Quad> is_mixed = after > 0 && after < 1; simd::any(is_mixed))
      tensor = simd::choose_all(
          is_mixed, tensors::composed<Quad>({best.eigenvalues, problem.axes(k, a, m).vectors}, k.dimension), tensor);
    const MaskOf<Quad> are_held = cells.are_held();
    cells.write(simd::choose_all(are_held, a, tensor), optimum_.conductivity);
    const Quad work = tensors::inner(a, m, k.dimension);
    return {choose(are_held, 0.0,
                   choose(problem.freezes_fluxes(), work, -work) - best.cost +
                       cells.read(sensitivity_.theta) * (before - after) + cost(before) - cost(after))};
  }

  const DesignSpace& space_;
  const Regularizer& h_;
  const Design& design_;
  const Sensitivity& sensitivity_;
  double cost_range_;
  Design optimum_; // Until a cell is settled, the place of its tensor holds its problem.
};

} // namespace

LocalOptimum find_local_optimum(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity) {
  return LocalSearch(space, design, sensitivity).solve();
}

Dependence dependence_of(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity) {
  const auto sums = integrals<4>(space, [&](const Cells& cells) {
    const Symmetric a = cells.read(design.conductivity);
    const Symmetric m = cells.read(sensitivity.m);
    // The trace of a definite tensor is at least its norm in size.
    const Quad norm = tensors::energy_norm(a, m, cells.materials.dimension);
    const Quad work = tensors::inner(a, m, cells.materials.dimension);
    return std::array{simd::min(simd::max(0.5 * (norm + work), 0.0), norm), norm, choose(cells.are_held(), 0.0, norm),
                      choose(cells.are_held(), 0.0, simd::abs(cells.read(sensitivity.theta)))};
  });
  return {sums[2] + sums[3], sums[3], sums[1] > 0 ? sums[0] / sums[1] : 0};
}

} // namespace rodeo
