#include "composites/optimality.hpp"

#include "base/simd.hpp"
#include "composites/cell_problem.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

constexpr std::size_t cells_a_task = 4096;

/// |A^½ M A^½|, the root of the trace of (A M)².
double energy_norm(const Tensor& a, const Tensor& m) {
  const auto entry = [&](std::size_t i, std::size_t j) {
    constexpr std::array<std::array<std::size_t, 3>, 3> at{{{0, 2, 4}, {2, 1, 5}, {4, 5, 3}}};
    return a[at[i][0]] * m[at[0][j]] + a[at[i][1]] * m[at[1][j]] + a[at[i][2]] * m[at[2][j]];
  };
  const double diagonal = entry(0, 0) * entry(0, 0) + entry(1, 1) * entry(1, 1) + entry(2, 2) * entry(2, 2);
  const double crossed = entry(0, 1) * entry(1, 0) + entry(0, 2) * entry(2, 0) + entry(1, 2) * entry(2, 1);
  return std::sqrt(std::max(0.0, diagonal + 2 * crossed));
}

class LocalSearch {
public:
  LocalSearch(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity)
      : space_(space), k_(space.composites), h_(space.regularizer), design_(design), sensitivity_(sensitivity),
        cost_range_(std::abs(h_.value(0.5) - h_.value(0)) + std::abs(h_.value(1) - h_.value(0.5))),
        cells_(design.theta.size()) {}

  LocalOptimum solve() {
    LocalOptimum optimum{Design(k_.dimension, cells_.size())};
    optimum.design.theta = design_.theta;
    const auto [scale, mixed, multipliers, size] = total<4>([&](std::size_t c) { return pose(c); });
    optimum.scale = scale;
    const auto response = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
      for (std::size_t c = begin; c < end; ++c) {
        const double net = price + sensitivity_.theta[c];
        theta[c] = h_.is_linear() ? cells_[c].best_theta(k_, net + h_.slope(0), design_.theta[c])
                                  : cells_[c].best_theta(k_, net, h_);
      }
    };
    // At an optimum, every mixed cell values α at the price.
    const double guess = mixed > 0 ? multipliers / mixed : 0;
    const double step = size > 0 ? size / mixed : scale / space_.mesh.whole.measure;
    space_.meet_volume(response, guess, step, optimum.design.theta);
    optimum.expected_decrease = std::max(0.0, total<1>([&](std::size_t c) { return settle(c, optimum.design); })[0]);
    return optimum;
  }

private:
  template <std::size_t Width, class Density> std::array<double, Width> total(const Density& density) const {
    const auto add = [&](std::size_t begin, std::size_t end, double* out) {
      std::array<double, Width> sums{};
      simd::run([&] {
        for (std::size_t c = begin; c < end; ++c) {
          const std::array<double, Width> values = density(c);
          for (std::size_t i = 0; i < Width; ++i)
            sums[i] += space_.mesh.measures[c] * values[i];
        }
      });
      std::ranges::copy(sums, out);
    };
    std::array<double, Width> sums{};
    std::ranges::copy(parallel_sum(cells_.size(), cells_a_task, Width, add), sums.begin());
    space_.mesh.ranks->sum(sums);
    return sums;
  }

  std::array<double, 4> pose(std::size_t c) {
    if (space_.is_held(c))
      return {};
    const Tensor a = design_.conductivity.get(c);
    const Tensor m = sensitivity_.m.get(c);
    const double theta = design_.theta[c];
    cells_[c] = CellProblem(k_, a, m);
    const double mixing = space_.alpha_fraction ? theta * (1 - theta) : 0;
    const double multiplier =
        mixing > 0 ? -(cells_[c].at(k_, theta).slope + sensitivity_.theta[c] + h_.slope(theta)) : 0;
    return {energy_norm(a, m) + std::abs(sensitivity_.theta[c]) + cost_range_, mixing, mixing * multiplier,
            mixing * std::abs(multiplier)};
  }

  std::array<double, 1> settle(std::size_t c, Design& optimum) const {
    const Tensor a = design_.conductivity.get(c);
    if (space_.is_held(c)) {
      optimum.conductivity.set(c, a);
      return {};
    }
    const Tensor m = sensitivity_.m.get(c);
    const double before = design_.theta[c];
    const double after = optimum.theta[c];
    const CellProblem::Optimum best = cells_[c].at(k_, after);
    if (after > 0 && after < 1) {
      optimum.conductivity.set(c, compose({best.eigenvalues, cells_[c].axes(k_, a, m).vectors}, k_.dimension));
    } else {
      const double pure = after == 0 ? k_.beta : k_.alpha;
      optimum.conductivity.set(c, {pure, pure, 0, pure, 0, 0});
    }
    const double cost = cells_[c].freezes_fluxes() ? contract(a, m) : -contract(a, m);
    return {cost - best.cost + sensitivity_.theta[c] * (before - after) + h_.value(before) - h_.value(after)};
  }

  const DesignSpace& space_;
  const Composites k_;
  const Regularizer& h_;
  const Design& design_;
  const Sensitivity& sensitivity_;
  double cost_range_;
  std::vector<CellProblem> cells_;
};

} // namespace

LocalOptimum find_local_optimum(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity) {
  return LocalSearch(space, design, sensitivity).solve();
}

double conducting_share(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity) {
  const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
    for (std::size_t c = begin; c < end; ++c) {
      const Tensor a = design.conductivity.get(c);
      const Tensor m = sensitivity.m.get(c);
      // The trace of a definite tensor is at least its norm in size.
      const double norm = energy_norm(a, m);
      sums[0] += space.mesh.measures[c] * std::clamp((norm + contract(a, m)) / 2, 0.0, norm);
      sums[1] += space.mesh.measures[c] * norm;
    }
  };
  std::vector<double> sums = parallel_sum(design.theta.size(), cells_a_task, 2, add);
  space.mesh.ranks->sum(sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

} // namespace rodeo
