#include "fem/lanes/lane_solver.hpp"

#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

using simd::lanes;
constexpr std::size_t most_iterations = 200;
/// Single precision cannot follow the error's energy much further down. The solver then starts again from there.
constexpr double deepest_fall = 1e-14;

} // namespace

struct LaneSolver::Progress {
  double tolerance;
  LaneNumbers driven_energies;
  LaneNumbers energies{};      // of the solutions when the iteration started
  LaneNumbers gains{};         // since then
  LaneNumbers errors{};        // their energy, as estimated
  LaneNumbers longest_steps{}; // The preconditioner overlooks an error by up to about this factor.
  std::size_t iterations = 0;

  double goal(std::size_t lane) const {
    return tolerance * tolerance * (energies[lane] + (driven_energies[lane] > 0 ? driven_energies[lane] : gains[lane]));
  }
  bool rests(std::size_t lane) const { return !(errors[lane] > std::max(goal(lane), deepest_fall * gains[lane])); }

  /// Estimates the errors from the residuals, which are in these units, times their corrections.
  bool is_done(const LaneNumbers& products, const LaneNumbers& units) {
    bool all_rest = true;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (!rests(lane) && (longest_steps[lane] > 0 || !(products[lane] > 0)))
        errors[lane] = products[lane] > 0 ? longest_steps[lane] * products[lane] / units[lane] : NAN;
      all_rest = all_rest && rests(lane);
    }
    return all_rest;
  }

  /// Saves the cycle that would confirm the end, if the residuals' squares have fallen by enough to leave little doubt.
  bool foresee_end(const LaneNumbers& falls) {
    constexpr double least_fall = 0.01; // A faster one may not carry over to the error.
    const LaneNumbers expected = lanewise([&](std::size_t lane) {
      return rests(lane) ? errors[lane] : 2 * std::max(falls[lane], least_fall) * errors[lane];
    });
    for (std::size_t lane = 0; lane < lanes; ++lane)
      if (!(expected[lane] <= goal(lane)))
        return false;
    errors = expected;
    ++iterations;
    return true;
  }
};

void LaneSolver::set_matrices(const TensorField& mean, const CellScales& scales,
                              const std::array<Span<const double>, lanes>& exchanges, Span<const std::uint8_t> fixed) {
  if (residual_.empty()) {
    residual_ = direction_ = image_ = Block(mesh_.nodes.size(), lanes);
    scaling_ = rough_residual_ = correction_ = std::vector<float>(residual_.size());
  }
  fixed_ = fixed;
  matrix_.assemble(mean, scales, exchanges);
  set_scaling(scales);
}

/// For a smooth ratio κ, the matrix is nearly √κ times the mean matrix times √κ. For one that jumps on a fine mesh,
/// that is worse than the mean matrix alone.
void LaneSolver::set_scaling(const CellScales& scales) {
  std::ranges::fill(scaling_, scales.ratios.empty() ? 1.0F : 0.0F);
  if (const Block& ratios = scales.ratios; !ratios.empty()) {
    std::vector<float> counts(mesh_.nodes.size());
    simd::run([&] {
      for (std::size_t c = 0; c < ratios.rows(); ++c) {
        std::array<float, lanes> own{};
        Wide::at(ratios.row(c)).store(own.data());
        for (const Id node : Span<const Id>(mesh_.cell(c), mesh_.corners())) {
          simd::at(&scaling_[node * lanes]) += simd::at(own.data());
          counts[node] += 1;
        }
      }
    });
    for (std::size_t n = 0; n < counts.size(); ++n)
      for (float& scale : Span<float>(&scaling_[n * lanes], lanes))
        scale = std::sqrt(counts[n] / scale);
    const auto [sums, squares, changes] = sum_over_rows<3>(ratios.rows(), [&](std::size_t c, auto& totals) {
      const Wide first = Wide::of(&scaling_[mesh_.cell(c)[0] * lanes]);
      const Wide change = Wide::of(&scaling_[mesh_.cell(c)[1] * lanes]) - first;
      const Wide other = Wide::of(&scaling_[mesh_.cell(c)[2] * lanes]) - first;
      totals[0] += first;
      totals[1] += first * first;
      totals[2] += change * change + other * other;
    });
    const double across = std::pow(mesh_.nodes.size(), 1 / static_cast<double>(mesh_.dimension));
    // The mean square gradient over the variance, in units of the body. A jump makes it grow with the nodes across.
    constexpr double roughest = 600;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      if (const double spread = squares[lane] - sums[lane] * sums[lane] / static_cast<double>(ratios.rows());
          !(changes[lane] * across * across < roughest * spread))
        for (std::size_t k = lane; k < scaling_.size(); k += lanes)
          scaling_[k] = 1;
  }
  for (std::size_t n = 0; n < fixed_.size(); ++n)
    if (fixed_[n] != 0)
      std::fill_n(&scaling_[n * lanes], lanes, 0.0F);
}

/// Fills the residual, and returns the work. Where only the loads drive heat, it can take the guess's best multiple.
LaneNumbers LaneSolver::start(LaneSystems& systems, bool rescales) {
  const std::size_t rows = residual_.rows();
  const auto [works, energies] = sum_over_rows<2>(rows, [&](std::size_t i, auto& sums) {
    const Wide x = Wide::at(systems.solutions.row(i));
    const Wide image = Wide::at(image_.row(i)) = matrix_.times(i, systems.solutions.data());
    sums[0] += Wide::at(systems.loads.row(i)) * x;
    sums[1] += image * x;
  });
  const LaneNumbers factors = lanewise([&](std::size_t lane) {
    return rescales && systems.driven_energies[lane] == 0 && energies[lane] > 0 ? works[lane] / energies[lane] : 1;
  });
  sum_over_rows(rows, [&, factor = Wide::at(factors.data())](std::size_t i, auto& /*sums*/) {
    Wide residual = Wide::at(systems.loads.row(i)) - factor * Wide::at(image_.row(i));
    if (!systems.ambient.empty())
      residual += Wide::at(systems.ambient.row(i));
    Wide::at(residual_.row(i)) = fixed_[i] != 0 ? Wide{} : residual;
    Wide::at(systems.solutions.row(i)) = factor * Wide::at(systems.solutions.row(i));
    Wide::at(direction_.row(i)) = Wide{};
  });
  return lanewise([&](std::size_t lane) { return std::abs(factors[lane] * works[lane]); });
}

void LaneSolver::iterate(const Preconditioner& preconditioner, Block& solutions, Progress& progress) {
  const std::size_t rows = residual_.rows();
  double* x = solutions.data();
  double* r = residual_.data();
  double* p = direction_.data();
  double* q = image_.data();
  float* load = rough_residual_.data();
  const float* z = correction_.data();
  const float* d = scaling_.data();
  const auto [squares] = sum_over_rows(
      rows, [=](std::size_t i, auto& sums) { sums[0] += Wide::at(r + i * lanes) * Wide::at(r + i * lanes); });
  const LaneNumbers units =
      lanewise([&, s = squares](std::size_t lane) { return s[lane] > 0 ? 1 / std::sqrt(s[lane]) : 1; });
  const auto round_off = [=, unit = Wide::at(units.data())](std::size_t k) {
    (Wide::at(r + k) * unit * Wide::of(d + k)).store(load + k);
  };
  sum_over_rows(rows, [=](std::size_t i, auto& /*sums*/) { round_off(i * lanes); });
  LaneNumbers before = squares;
  progress.gains = progress.longest_steps = {};
  progress.errors = lanewise([&](std::size_t lane) { return before[lane] == 0 ? 0 : HUGE_VAL; });
  for (LaneNumbers previous{}; progress.iterations < most_iterations; ++progress.iterations) {
    preconditioner(rough_residual_, correction_);
    const LaneNumbers rz = sum_over_rows(
        rows, [=](std::size_t i, auto& sums) { sums[0] += Wide::of(load + i * lanes) * Wide::of(z + i * lanes); })[0];
    if (progress.is_done(rz, units))
      return;
    const LaneNumbers turns = lanewise(
        [&](std::size_t lane) { return previous[lane] > 0 && !progress.rests(lane) ? rz[lane] / previous[lane] : 0; });
    previous = rz;
    sum_over_rows(rows, [=, turn = Wide::at(turns.data())](std::size_t i, auto& /*sums*/) {
      const std::size_t k = i * lanes;
      Wide::at(p + k) = Wide::of(z + k) * Wide::of(d + k) + turn * Wide::at(p + k);
    });
    const LaneNumbers pq = sum_over_rows(rows, [=, this, fixed = fixed_.data()](std::size_t i, auto& sums) {
      const Wide image = fixed[i] != 0 ? Wide{} : matrix_.times(i, p);
      Wide::at(q + i * lanes) = image;
      sums[0] += image * Wide::at(p + i * lanes);
    })[0];
    // A lane that is done stays as it is.
    const LaneNumbers steps = lanewise([&](std::size_t lane) {
      return pq[lane] > 0 && !progress.rests(lane) ? rz[lane] / units[lane] / pq[lane] : 0;
    });
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      progress.gains[lane] += steps[lane] > 0 ? steps[lane] * rz[lane] / units[lane] : 0;
      progress.longest_steps[lane] = std::max(progress.longest_steps[lane], steps[lane]);
    }
    const LaneNumbers left = sum_over_rows(rows, [=, step = Wide::at(steps.data())](std::size_t i, auto& sums) {
      const std::size_t k = i * lanes;
      Wide::at(x + k) += step * Wide::at(p + k);
      Wide::at(r + k) -= step * Wide::at(q + k);
      round_off(k);
      sums[0] += Wide::at(r + k) * Wide::at(r + k);
    })[0];
    if (progress.foresee_end(lanewise([&](std::size_t lane) { return left[lane] / before[lane]; })))
      return;
    before = left;
  }
}

LaneSolver::Result LaneSolver::solve(const Preconditioner& preconditioner, LaneSystems& systems, double tolerance) {
  Progress progress{tolerance, systems.driven_energies};
  const auto falls_short = [&](std::size_t lane) { return progress.errors[lane] > progress.goal(lane) ? 1 : 0; };
  for (bool is_first = true;
       progress.iterations < most_iterations && (is_first || lanewise(falls_short) != LaneNumbers{});
       is_first = false) {
    progress.energies = start(systems, is_first);
    iterate(preconditioner, systems.solutions, progress);
  }
  const auto [works, corrections, heat, conductances] =
      sum_over_rows<4>(residual_.rows(), [&](std::size_t i, auto& sums) {
        sums[0] += Wide::at(systems.loads.row(i)) * Wide::at(systems.solutions.row(i));
        sums[1] += Wide::at(residual_.row(i)) * Wide::at(systems.solutions.row(i));
        sums[2] += Wide::at(residual_.row(i));
        sums[3] += matrix_.row_sum(i);
      });
  Result result{{}, works, progress.iterations};
  const bool is_fixed = std::ranges::count(fixed_, 0) < std::ssize(fixed_);
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    result.work[lane] += systems.driven_energies[lane] == 0 ? corrections[lane] : 0;
    // Under a weak exchange, rounding can hide the temperature's level from the preconditioner. Heat is then left over.
    const bool is_balanced = is_fixed || heat[lane] * heat[lane] <= 100 * progress.goal(lane) * conductances[lane];
    result.has_converged[lane] =
        progress.errors[lane] <= progress.goal(lane) && is_balanced && std::isfinite(result.work[lane]);
  }
  return result;
}

} // namespace rodeo
