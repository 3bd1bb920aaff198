#include "sparse.hpp"

#include <Eigen/SparseCholesky>

#include <algorithm>
#include <numeric>
#include <utility>

namespace rodeo::solvers {
namespace {

constexpr std::size_t rows_a_task = 2048;

/// Calls body(column, value) for each term of a row of Pᵀ A P.
template <class Body>
void for_each_term(const SparseMatrix& r, const SparseMatrix& a, const SparseMatrix& p, std::size_t row,
                   const Body& body) {
  for (std::size_t x = r.row_starts[row]; x < r.row_starts[row + 1]; ++x)
    for (std::size_t y = a.row_starts[r.columns[x]]; y < a.row_starts[r.columns[x] + 1]; ++y) {
      const double factor = r.values[x] * a.values[y];
      for (std::size_t z = p.row_starts[a.columns[y]]; z < p.row_starts[a.columns[y] + 1]; ++z)
        body(p.columns[z], factor * p.values[z]);
    }
}

/// Two halves, since an addition to one place must wait for the one before.
using SplitSum = std::array<double, 2>;

void add_terms_of_means(const Transfer& transfer, const SparseMatrix& a, std::size_t row, SplitSum* sums) {
  const SparseMatrix& r = transfer.restriction;
  const std::array<Id, 2>* parents = transfer.parents.data();
  const Id* columns = a.columns.data();
  const double* values = a.values.data();
  for (std::size_t x = r.row_starts[row]; x < r.row_starts[row + 1]; ++x) {
    const double half = r.values[x] / 2;
    for (std::size_t y = a.row_starts[r.columns[x]], last = a.row_starts[r.columns[x] + 1]; y < last; ++y) {
      const auto [first, second] = parents[columns[y]];
      const double term = half * values[y];
      sums[first][0] += term;
      sums[second][1] += term;
    }
  }
}

void find_pattern(const SparseMatrix& r, const SparseMatrix& a, const SparseMatrix& p, SparseMatrix& coarse) {
  const std::size_t grain = std::max(rows_a_task, r.rows() / 16);
  std::vector<std::vector<Id>> parts(r.rows() / grain + 1);
  coarse.row_starts.assign(r.rows() + 1, 0);
  parallel_for(r.rows(), grain, [&](std::size_t begin, std::size_t end) {
    std::vector<Id> seen_in(r.rows(), UINT32_MAX);
    std::vector<Id> columns;
    for (auto row = static_cast<Id>(begin); row < end; ++row) {
      const std::size_t first = columns.size();
      columns.push_back(seen_in[row] = row);
      for_each_term(r, a, p, row, [&](Id column, double /*value*/) {
        if (std::exchange(seen_in[column], row) != row)
          columns.push_back(column);
      });
      std::sort(columns.data() + first, columns.data() + columns.size());
      coarse.row_starts[row + 1] = columns.size() - first;
    }
    parts[begin / grain] = std::move(columns);
  });
  std::partial_sum(coarse.row_starts.begin(), coarse.row_starts.end(), coarse.row_starts.begin());
  for (const std::vector<Id>& part : parts)
    coarse.columns.insert(coarse.columns.end(), part.begin(), part.end());
  coarse.values.resize(coarse.columns.size());
}

} // namespace

SparseMatrix transposed(const SparseMatrix& matrix, std::size_t columns) {
  SparseMatrix result{std::vector<std::size_t>(columns + 2), matrix.columns, matrix.values};
  for (const Id column : matrix.columns)
    ++result.row_starts[column + 2];
  std::partial_sum(result.row_starts.begin(), result.row_starts.end(), result.row_starts.begin());
  for (Id row = 0; row < matrix.rows(); ++row)
    for (std::size_t k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k) {
      const std::size_t place = result.row_starts[matrix.columns[k] + 1]++;
      result.columns[place] = row;
      result.values[place] = matrix.values[k];
    }
  result.row_starts.pop_back();
  return result;
}

void galerkin_product(const Transfer& transfer, const SparseMatrix& fine, SparseMatrix& coarse) {
  if (coarse.columns.empty())
    find_pattern(transfer.restriction, fine, transfer.prolongation, coarse);
  parallel_for(coarse.rows(), rows_a_task, [&](std::size_t begin, std::size_t end) {
    thread_local std::vector<SplitSum> storage; // all zero between rows
    storage.resize(std::max(storage.size(), coarse.rows() + 1));
    SplitSum* sums = storage.data();
    for (std::size_t row = begin; row < end; ++row) {
      if (transfer.parents.empty())
        for_each_term(transfer.restriction, fine, transfer.prolongation, row,
                      [&](Id column, double value) { sums[column][0] += value; });
      else
        add_terms_of_means(transfer, fine, row, sums);
      for (std::size_t k = coarse.row_starts[row]; k < coarse.row_starts[row + 1]; ++k) {
        const auto [first, second] = std::exchange(sums[coarse.columns[k]], {});
        coarse.values[k] = first + second > 0 || coarse.columns[k] != row ? first + second : 1;
      }
    }
    sums[coarse.rows()] = {};
  });
}

struct DirectSolver::Factor : Eigen::SimplicialLDLT<Eigen::SparseMatrix<double, Eigen::ColMajor, std::int64_t>> {};

DirectSolver::DirectSolver(const SparseMatrix& matrix) : factor_(std::make_unique<Factor>()) {
  const std::vector<std::int64_t> starts(matrix.row_starts.begin(), matrix.row_starts.end());
  const std::vector<std::int64_t> columns(matrix.columns.begin(), matrix.columns.end());
  const auto size = static_cast<Eigen::Index>(matrix.rows());
  factor_->compute(Eigen::Map<const Factor::MatrixType>(size, size, starts.back(), starts.data(), columns.data(),
                                                        matrix.values.data()));
  if (factor_->info() != Eigen::Success)
    throw Error("the matrix is singular to working precision. Look for a transfer or absorption too small to fix the "
                "temperature.");
}

DirectSolver::~DirectSolver() = default;

void DirectSolver::solve(Block& block) const {
  Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>> values(
      block.data(), static_cast<Eigen::Index>(block.rows()), static_cast<Eigen::Index>(block.columns()));
  const Eigen::MatrixXd solutions = factor_->solve(Eigen::MatrixXd(values));
  values = solutions;
}

} // namespace rodeo::solvers
