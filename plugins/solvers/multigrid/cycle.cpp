#include "cycle.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo::solvers {
namespace {

template <class Body> void for_rows(std::size_t rows, const Body& body) {
  parallel_for(rows, rows_a_sweep(rows),
               [&](std::size_t begin, std::size_t end) { simd::run([&] { body(begin, end); }); });
}

/// to = matrix from, or to += that.
template <bool Adds> void multiply(const SparseMatrix& matrix, const Panel& from, Panel& to) {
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

Cycle::Cycle(std::vector<Transfer> geometric)
    : geometric_(geometric.size()), transfers_(std::move(geometric)), coarse_(geometric_) {}

void Cycle::set_matrix(const SparseMatrix& matrix) {
  scale_ = 1 / *std::max_element(matrix.values.data(), matrix.values.data() + matrix.row_starts[1]);
  while (transfers_.size() > geometric_) {
    transfers_.pop_back();
    coarse_.pop_back();
  }
  const SparseMatrix* fine = &matrix;
  for (std::size_t l = 0; l < geometric_ || fine->rows() > coarsest_size; fine = &coarse_[l++]) {
    if (l >= geometric_) {
      transfers_.push_back(algebraic_transfer(*fine));
      coarse_.emplace_back();
    }
    galerkin_product(transfers_[l], *fine, coarse_[l]);
  }
  levels_.resize(transfers_.size() + 1);
  for (std::size_t l = 0; l < levels_.size(); ++l) {
    levels_[l].matrix = l == 0 ? &matrix : &coarse_[l - 1];
    prepare(levels_[l]);
  }
  coarsest_ = std::make_unique<DirectSolver>(*fine);
}

void Cycle::prepare(Level& level) const {
  const SparseMatrix& a = *level.matrix;
  level.values.resize(a.values.size());
  level.rows.resize(a.rows());
  for_rows(a.rows(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      std::size_t diagonal = 0;
      double outside = 0;
      for (std::size_t k = a.row_starts[i]; k < a.row_starts[i + 1]; ++k) {
        diagonal = a.columns[k] == i ? k : diagonal;
        outside += a.columns[k] - begin >= end - begin ? std::abs(a.values[k]) : 0;
      }
      // Other threads' rows are seen at their old values. A larger diagonal keeps the sweep convergent all the same.
      const double pivot = std::max(a.values[diagonal], (a.values[diagonal] + 1.3 * outside) / 2);
      const double inverse = 1 / pivot;
      for (std::size_t k = a.row_starts[i]; k < a.row_starts[i + 1]; ++k)
        level.values[k] = static_cast<float>(a.values[k] * inverse);
      level.values[diagonal] = static_cast<float>((a.values[diagonal] - pivot) * inverse); // what the sweep leaves out
      // The lone diagonal of an unused coarse node may be of any size. Its load is always zero.
      const double scaled = std::clamp(pivot * scale_, 1e-30, 1e30);
      level.rows[i] = {static_cast<std::uint32_t>(diagonal - a.row_starts[i]), static_cast<float>(1 / scaled),
                       static_cast<float>(scaled)};
    }
  });
}

/// A forward sweep from zero into `rough`. Its residual, which needs only the entries that the sweep left out,
/// goes into `solution`.
void Cycle::sweep_down(const Level& level, Work& work) {
  const std::size_t* starts = level.matrix->row_starts.data();
  const Id* columns = level.matrix->columns.data();
  const float* values = level.values.data();
  const Level::Row* rows = level.rows.data();
  const Pack* load = work.load.data();
  Pack* x = work.rough.data();
  Pack* residual = work.solution.data();
  for_rows(level.rows.size(), [=](std::size_t begin, std::size_t end) {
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
  for_rows(level.rows.size(), [=](std::size_t begin, std::size_t end) {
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
void Cycle::sweep_up(const Level& level, Work& work) {
  const std::size_t* starts = level.matrix->row_starts.data();
  const Id* columns = level.matrix->columns.data();
  const float* values = level.values.data();
  const Level::Row* rows = level.rows.data();
  const Pack* load = work.load.data();
  const Pack* old = work.rough.data();
  Pack* x = work.solution.data();
  for_rows(level.rows.size(), [=](std::size_t begin, std::size_t end) {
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
  for (std::size_t l = 0; l < work.size(); ++l)
    for (Panel* panel : {&work[l].load, &work[l].rough, &work[l].solution})
      panel->resize(levels_[l].rows.size());
}

void Cycle::apply(std::vector<Work>& work, std::size_t level) const {
  Work& own = work[level];
  if (level == transfers_.size()) {
    Block block(own.load.size(), simd::lanes);
    for (std::size_t i = 0; i < block.rows(); ++i)
      Wide::at(block.row(i)) = (1 / scale_) * widened(own.load[i]);
    coarsest_->solve(block);
    for (std::size_t i = 0; i < block.rows(); ++i)
      narrow(Wide::at(block.row(i)), own.solution[i]);
    return;
  }
  sweep_down(levels_[level], own);
  multiply<false>(transfers_[level].restriction, own.solution, work[level + 1].load);
  apply(work, level + 1);
  multiply<true>(transfers_[level].prolongation, work[level + 1].solution, own.rough);
  sweep_up(levels_[level], own);
}

} // namespace rodeo::solvers
