#include "panel_solver.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo::solvers {
namespace {

using simd::lanes;

/// Reads eight values of a block's row, and zeroes those beyond its last column.
class PanelReader {
public:
  PanelReader(const Block& block, std::size_t first)
      : values_(block.data() + first), columns_(block.columns()), count_(std::min(lanes, columns_ - first)),
        size_(block.size() - first) {
    std::fill_n(mask_.begin(), count_, 1.0);
  }

  Wide operator()(std::size_t row) const {
    // Reading past the row is quick, but not while another thread writes the columns there.
    if (count_ == lanes || (columns_ < lanes && row * columns_ + lanes <= size_))
      return Wide::at(values_ + row * columns_) * Wide::at(mask_.data());
    LaneNumbers copy{};
    for (std::size_t lane = 0; lane < lanes; ++lane)
      copy[lane] = lane < count_ ? values_[row * columns_ + lane] : 0;
    return Wide::at(copy.data());
  }

private:
  const double* values_;
  std::size_t columns_;
  std::size_t count_;
  std::size_t size_;
  LaneNumbers mask_{};
};

} // namespace

/// Fills the solution and residual. Returns the squares of the residual's norms, and puts their goals in `goals`.
LaneNumbers PanelSolver::start(const SparseMatrix& matrix, const SolveRequest& request, std::size_t first,
                               LaneNumbers& goals) {
  const std::size_t rows = matrix.rows();
  for (std::vector<Row>* vector : {&solution_, &residual_, &image_})
    vector->resize(rows);
  direction_.resize(rows);
  Row* x = solution_.data();
  Row* r = residual_.data();
  const auto [loads] = sum_over_rows(rows, [=, load = PanelReader(request.loads, first),
                                            guess = PanelReader(request.solutions, first)](std::size_t i, auto& sums) {
    x[i].v = guess(i);
    r[i].v = load(i);
    sums[0] += r[i].v * r[i].v;
  });
  LaneNumbers loaded{}; // A column without a load has the solution zero, whatever the guess.
  std::ranges::transform(loads, loaded.begin(), [](double square) { return square > 0 ? 1 : 0; });
  const auto [residuals, scaled] =
      sum_over_rows<2>(rows, [=, starts = matrix.row_starts.data(), columns = matrix.columns.data(),
                              values = matrix.values.data()](std::size_t i, auto& sums) {
        Wide sum{};
        double diagonal = 0;
        for (std::size_t k = starts[i], last = starts[i + 1]; k < last; ++k) {
          sum += values[k] * x[columns[k]].v;
          diagonal = std::max(diagonal, values[k]);
        }
        r[i].v -= sum * Wide::at(loaded.data());
        sums[0] += r[i].v * r[i].v;
        sums[1] += (diagonal * x[i].v) * (diagonal * x[i].v);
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
  LaneNumbers goals{};
  LaneNumbers squares = start(matrix, request, first, goals);
  cycle.size_work(work_);
  Row* x = solution_.data();
  Row* r = residual_.data();
  Row* q = image_.data();
  Pack* p = direction_.data();
  Pack* load = work_[0].load.data();
  const Pack* z = work_[0].solution.data();
  const auto is_done = [&] { return std::ranges::equal(squares, goals, std::less_equal()); };
  const LaneNumbers unit =
      lanewise([&](std::size_t lane) { return squares[lane] > 0 ? 1 / std::sqrt(squares[lane]) : 0; });
  Result result;
  if (!is_done())
    sum_over_rows(rows, [=](std::size_t i, auto& /*sums*/) {
      narrow(r[i].v * Wide::at(unit.data()), load[i]);
      p[i].v = simd::Floats{};
    });
  for (LaneNumbers previous{}; !is_done() && result.iterations < limit; ++result.iterations) {
    cycle.apply(work_);
    const LaneNumbers rz =
        sum_over_rows(rows, [=](std::size_t i, auto& sums) { sums[0] += widened(load[i]) * widened(z[i]); })[0];
    const LaneNumbers beta =
        lanewise([&](std::size_t lane) { return previous[lane] > 0 ? rz[lane] / previous[lane] : 0; });
    previous = rz;
    Pack turn{};
    narrow(Wide::at(beta.data()), turn);
    sum_over_rows(rows, [=](std::size_t i, auto& /*sums*/) { p[i].v = z[i].v + turn.v * p[i].v; });
    const LaneNumbers pq = sum_over_rows(rows, [=, starts = matrix.row_starts.data(), columns = matrix.columns.data(),
                                                values = matrix.values.data()](std::size_t i, auto& sums) {
      Wide sum{};
      for (std::size_t k = starts[i], last = starts[i + 1]; k < last; ++k)
        sum += values[k] * widened(p[columns[k]]);
      q[i].v = sum;
      sums[0] += sum * widened(p[i]);
    })[0];
    if (!std::isfinite(std::accumulate(pq.begin(), pq.end(), 0.0)))
      break;
    const LaneNumbers alpha = lanewise([&](std::size_t lane) {
      return pq[lane] > 0 && squares[lane] > 1e-4 * goals[lane] ? rz[lane] / pq[lane] / unit[lane] : 0;
    });
    squares = sum_over_rows(rows, [=](std::size_t i, auto& sums) {
      x[i].v += Wide::at(alpha.data()) * widened(p[i]);
      r[i].v -= Wide::at(alpha.data()) * q[i].v;
      narrow(r[i].v * Wide::at(unit.data()), load[i]);
      sums[0] += r[i].v * r[i].v;
    })[0];
  }
  result.converged = is_done();
  const std::size_t count = std::min(lanes, request.solutions.columns() - first);
  const LaneNumbers loaded = lanewise([&](std::size_t lane) { return goals[lane] > 0 ? 1 : 0; });
  sum_over_rows(rows, [=, out = request.solutions.data() + first, width = request.solutions.columns()](std::size_t i,
                                                                                                       auto& /*sums*/) {
    (x[i].v * Wide::at(loaded.data())).store(out + i * width, count);
  });
  return result;
}

} // namespace rodeo::solvers
