#include "panel_solver.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo::solvers {
namespace {

using simd::Doubles;
using simd::Floats;
using simd::lanes;
using Numbers = std::array<double, lanes>;

/// Calls body(row, sums) for each row, and returns the Count totals.
template <std::size_t Count = 1, class Body>
std::array<Numbers, Count> sum_over_rows(std::size_t rows, const Body& body) {
  const auto totals =
      parallel_sum(rows, rows_a_sweep(rows), Count * lanes, [&](std::size_t begin, std::size_t end, double* out) {
        simd::run([&] {
          const Body own = body; // A local copy lets the compiler keep what it captured in registers.
          std::array<simd::Lanes, Count> sums{};
          for (std::size_t i = begin; i < end; ++i)
            own(i, sums);
          for (std::size_t k = 0; k < Count; ++k)
            simd::at(out + k * lanes) = sums[k].v;
        });
      });
  std::array<Numbers, Count> result{};
  for (std::size_t k = 0; k < Count; ++k)
    std::copy_n(&totals[k * lanes], lanes, result[k].begin());
  return result;
}

/// Reads eight values of a block's row, and zeroes those beyond its last column.
class PanelReader {
public:
  PanelReader(const Block& block, std::size_t first)
      : values_(block.data() + first), columns_(block.columns()), count_(std::min(lanes, columns_ - first)),
        size_(block.size() - first) {
    std::fill_n(mask_.begin(), count_, 1.0);
  }

  simd::Lanes operator()(std::size_t row) const {
    // Reading past the row is quick, but not while another thread writes the columns there.
    if (count_ == lanes || (columns_ < lanes && row * columns_ + lanes <= size_))
      return simd::lanes_at(values_ + row * columns_) * simd::lanes_at(mask_.data());
    Numbers copy{};
    for (std::size_t lane = 0; lane < lanes; ++lane)
      copy[lane] = lane < count_ ? values_[row * columns_ + lane] : 0;
    return simd::lanes_at(copy.data());
  }

private:
  const double* values_;
  std::size_t columns_;
  std::size_t count_;
  std::size_t size_;
  Numbers mask_{};
};

} // namespace

/// Fills the solution and residual. Returns the squares of the residual's norms, and puts their goals in `goals`.
Numbers PanelSolver::start(const SparseMatrix& matrix, const SolveRequest& request, std::size_t first, Numbers& goals) {
  const std::size_t rows = matrix.rows();
  for (std::vector<Wide>* vector : {&solution_, &residual_, &image_})
    vector->resize(rows);
  direction_.resize(rows);
  Wide* x = solution_.data();
  Wide* r = residual_.data();
  const auto [loads] = sum_over_rows(rows, [=, load = PanelReader(request.loads, first),
                                            guess = PanelReader(request.solutions, first)](std::size_t i, auto& sums) {
    x[i].v = guess(i).v;
    r[i].v = load(i).v;
    sums[0].v += r[i].v * r[i].v;
  });
  Numbers loaded{}; // A column without a load has the solution zero, whatever the guess.
  std::ranges::transform(loads, loaded.begin(), [](double square) { return square > 0 ? 1 : 0; });
  const auto [residuals, scaled] =
      sum_over_rows<2>(rows, [=, starts = matrix.row_starts.data(), columns = matrix.columns.data(),
                              values = matrix.values.data()](std::size_t i, auto& sums) {
        Doubles sum{};
        double diagonal = 0;
        for (std::size_t k = starts[i], last = starts[i + 1]; k < last; ++k) {
          sum += values[k] * x[columns[k]].v;
          diagonal = std::max(diagonal, values[k]);
        }
        r[i].v -= sum * simd::at(loaded.data());
        sums[0].v += r[i].v * r[i].v;
        sums[1].v += (diagonal * x[i].v) * (diagonal * x[i].v);
      });
  for (std::size_t lane = 0; lane < lanes; ++lane)
    goals[lane] =
        loaded[lane] *
        std::pow(request.tolerance * std::sqrt(loads[lane]) + rounding_residual(std::sqrt(scaled[lane])) / 8, 2);
  return residuals;
}

PanelSolver::Result PanelSolver::solve(const SparseMatrix& matrix, const Cycle& cycle, const SolveRequest& request,
                                       std::size_t first, std::size_t limit) {
  const std::size_t rows = matrix.rows();
  Numbers goals{};
  Numbers squares = start(matrix, request, first, goals);
  cycle.size_work(work_);
  Wide* x = solution_.data();
  Wide* r = residual_.data();
  Wide* q = image_.data();
  Pack* p = direction_.data();
  Pack* load = work_[0].load.data();
  const Pack* z = work_[0].solution.data();
  const auto lanewise = [](const auto& rule) {
    Numbers result{};
    for (std::size_t lane = 0; lane < lanes; ++lane)
      result[lane] = rule(lane);
    return result;
  };
  const auto is_done = [&] { return std::ranges::equal(squares, goals, std::less_equal()); };
  const Numbers unit = lanewise([&](std::size_t lane) { return squares[lane] > 0 ? 1 / std::sqrt(squares[lane]) : 0; });
  Result result;
  if (!is_done())
    sum_over_rows(rows, [=](std::size_t i, auto& /*sums*/) {
      load[i].v = __builtin_convertvector(r[i].v * simd::at(unit.data()), Floats);
      p[i].v = Floats{};
    });
  for (Numbers previous{}; !is_done() && result.iterations < limit; ++result.iterations) {
    cycle.apply(work_);
    const Numbers rz = sum_over_rows(rows, [=](std::size_t i, auto& sums) {
      sums[0].v += __builtin_convertvector(load[i].v, Doubles) * __builtin_convertvector(z[i].v, Doubles);
    })[0];
    const Numbers beta = lanewise([&](std::size_t lane) { return previous[lane] > 0 ? rz[lane] / previous[lane] : 0; });
    previous = rz;
    sum_over_rows(rows, [=](std::size_t i, auto& /*sums*/) {
      p[i].v = z[i].v + __builtin_convertvector(simd::at(beta.data()), Floats) * p[i].v;
    });
    const Numbers pq = sum_over_rows(rows, [=, starts = matrix.row_starts.data(), columns = matrix.columns.data(),
                                            values = matrix.values.data()](std::size_t i, auto& sums) {
      Doubles sum{};
      for (std::size_t k = starts[i], last = starts[i + 1]; k < last; ++k)
        sum += values[k] * __builtin_convertvector(p[columns[k]].v, Doubles);
      q[i].v = sum;
      sums[0].v += sum * __builtin_convertvector(p[i].v, Doubles);
    })[0];
    if (!std::isfinite(std::accumulate(pq.begin(), pq.end(), 0.0)))
      break;
    const Numbers alpha = lanewise([&](std::size_t lane) {
      return pq[lane] > 0 && squares[lane] > 1e-4 * goals[lane] ? rz[lane] / pq[lane] / unit[lane] : 0;
    });
    squares = sum_over_rows(rows, [=](std::size_t i, auto& sums) {
      x[i].v += simd::at(alpha.data()) * __builtin_convertvector(p[i].v, Doubles);
      r[i].v -= simd::at(alpha.data()) * q[i].v;
      load[i].v = __builtin_convertvector(r[i].v * simd::at(unit.data()), Floats);
      sums[0].v += r[i].v * r[i].v;
    })[0];
  }
  result.converged = is_done();
  const std::size_t count = std::min(lanes, request.solutions.columns() - first);
  sum_over_rows(rows, [=, out = request.solutions.data() + first, width = request.solutions.columns()](std::size_t i,
                                                                                                       auto& /*sums*/) {
    for (std::size_t lane = 0; lane < count; ++lane)
      out[i * width + lane] = goals[lane] > 0 ? x[i].v[lane] : 0;
  });
  return result;
}

} // namespace rodeo::solvers
