#include "cycle.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo::solvers {
namespace {

template <class Body> void for_rows(std::size_t rows, const Body& body) {
  parallel_for(rows, rows_a_sweep(rows),
               [&](std::size_t begin, std::size_t end) { simd::run([&] { body(begin, end); }); });
}

void fetch_ghosts(const Cycle::Rows& rows, Panel& panel) {
  if (rows.fetch)
    rows.fetch(panel);
}

/// to = rows × from, or to += that.
template <bool Adds> void multiply(const Cycle::Rows& rows, Panel& from, Panel& to) {
  const SparseMatrix& matrix = *rows.entries;
  fetch_ghosts(rows, from);
  for_rows(matrix.rows(), [&](std::size_t begin, std::size_t end) {
    const std::size_t* starts = matrix.row_starts.data();
    const Id* columns = matrix.columns.data();
    const double* values = matrix.values.data();
    const Pack* in = from.data();
    Pack* out = to.data();
    for (std::size_t i = begin; i < end; ++i) {
      simd::Floats sum = Adds ? out[i].v : simd::Floats{};
      for (std::size_t k = starts[i]; k < starts[i + 1]; ++k)
        sum += static_cast<float>(values[k]) * in[columns[k]].v;
      out[i].v = sum;
    }
  });
}

} // namespace

void Cycle::set_levels(std::vector<Level> levels, double scale, std::function<void(Block&)> solve_coarsest) {
  levels_ = std::move(levels);
  scale_ = scale;
  solve_coarsest_ = std::move(solve_coarsest);
  smoothers_.resize(levels_.size());
  for (std::size_t l = 0; l < levels_.size(); ++l)
    prepare(*levels_[l].matrix.entries, smoothers_[l]);
}

void Cycle::prepare(const SparseMatrix& a, Smoother& smoother) const {
  smoother.matrix = &a;
  smoother.values.resize(a.values.size());
  smoother.rows.resize(a.rows());
  for_rows(a.rows(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      std::size_t diagonal = 0;
      double outside = 0;
      for (std::size_t k = a.row_starts[i]; k < a.row_starts[i + 1]; ++k) {
        diagonal = a.columns[k] == i ? k : diagonal;
        outside += a.columns[k] - begin >= end - begin ? std::abs(a.values[k]) : 0;
      }
      // Other threads' and ranks' rows are seen at their old values. A larger diagonal keeps the sweep convergent all
      // the same.
      const double pivot = std::max(a.values[diagonal], (a.values[diagonal] + 1.3 * outside) / 2);
      const double inverse = 1 / pivot;
      for (std::size_t k = a.row_starts[i]; k < a.row_starts[i + 1]; ++k)
        smoother.values[k] = static_cast<float>(a.values[k] * inverse);
      smoother.values[diagonal] =
          static_cast<float>((a.values[diagonal] - pivot) * inverse); // what the sweep leaves out
      // The lone diagonal of an unused coarse node may be of any size. Its load is always zero.
      const double scaled = std::clamp(pivot * scale_, 1e-30, 1e30);
      smoother.rows[i] = {static_cast<std::uint32_t>(diagonal - a.row_starts[i]), static_cast<float>(1 / scaled),
                          static_cast<float>(scaled)};
    }
  });
}

/// A forward sweep from zero into `rough`. Its residual, which needs only the entries that the sweep left out,
/// goes into `solution`.
void Cycle::sweep_down(const Smoother& smoother, const Rows& matrix, Work& work) {
  const std::size_t* starts = smoother.matrix->row_starts.data();
  const Id* columns = smoother.matrix->columns.data();
  const float* values = smoother.values.data();
  const Smoother::Row* rows = smoother.rows.data();
  const Pack* load = work.load.data();
  Pack* x = work.rough.data();
  Pack* residual = work.solution.data();
  for_rows(smoother.rows.size(), [=](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      simd::Floats sum = rows[i].inverse * load[i].v;
      std::size_t k = starts[i];
      while (columns[k] < begin)
        ++k;
      for (const std::size_t diagonal = starts[i] + rows[i].diagonal; k < diagonal; ++k)
        sum -= values[k] * x[columns[k]].v;
      x[i].v = sum;
    }
  });
  fetch_ghosts(matrix, work.rough);
  for_rows(smoother.rows.size(), [=](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      simd::Floats sum{};
      for (std::size_t k = starts[i]; columns[k] < begin; ++k)
        sum -= values[k] * x[columns[k]].v;
      for (std::size_t k = starts[i] + rows[i].diagonal, last = starts[i + 1]; k < last; ++k)
        sum -= values[k] * x[columns[k]].v;
      residual[i].v = rows[i].pivot * sum;
    }
  });
}

/// A backward sweep from `rough` into `solution`.
void Cycle::sweep_up(const Smoother& smoother, Work& work) {
  const std::size_t* starts = smoother.matrix->row_starts.data();
  const Id* columns = smoother.matrix->columns.data();
  const float* values = smoother.values.data();
  const Smoother::Row* rows = smoother.rows.data();
  const Pack* load = work.load.data();
  const Pack* old = work.rough.data();
  Pack* x = work.solution.data();
  for_rows(smoother.rows.size(), [=](std::size_t begin, std::size_t end) {
    for (std::size_t i = end; i-- > begin;) {
      simd::Floats sum = rows[i].inverse * load[i].v;
      const std::size_t diagonal = starts[i] + rows[i].diagonal;
      for (std::size_t k = starts[i]; k <= diagonal; ++k)
        sum -= values[k] * old[columns[k]].v;
      std::size_t k = starts[i + 1] - 1;
      for (; columns[k] >= end; --k)
        sum -= values[k] * old[columns[k]].v;
      for (; k > diagonal; --k)
        sum -= values[k] * x[columns[k]].v;
      x[i].v = sum;
    }
  });
}

void Cycle::size_work(std::vector<Work>& work) const {
  work.resize(levels_.size());
  for (std::size_t l = 0; l < work.size(); ++l) {
    const std::size_t rows = smoothers_[l].rows.size();
    work[l].load.resize(rows);
    work[l].rough.resize(rows + levels_[l].matrix.ghosts);
    work[l].solution.resize(rows +
                            std::max(levels_[l].restriction.ghosts, l > 0 ? levels_[l - 1].prolongation.ghosts : 0));
  }
}

void Cycle::apply(std::vector<Work>& work, std::size_t level) const {
  Work& own = work[level];
  const bool is_coarsest = level + 1 == levels_.size();
  if (is_coarsest && solve_coarsest_) {
    Block block(own.load.size(), simd::lanes);
    for (std::size_t i = 0; i < block.rows(); ++i)
      Wide::at(block.row(i)) = (1 / scale_) * widened(own.load[i]);
    solve_coarsest_(block);
    for (std::size_t i = 0; i < block.rows(); ++i)
      narrow(Wide::at(block.row(i)), own.solution[i]);
    return;
  }
  const auto& [matrix, restriction, prolongation] = levels_[level];
  sweep_down(smoothers_[level], matrix, own);
  if (!is_coarsest) {
    multiply<false>(restriction, own.solution, work[level + 1].load);
    apply(work, level + 1);
    multiply<true>(prolongation, work[level + 1].solution, own.rough);
    fetch_ghosts(matrix, own.rough);
  }
  sweep_up(smoothers_[level], own);
}

} // namespace rodeo::solvers
