#include "fem/residual_check.hpp"

#include "base/simd.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

ResidualCheck::ResidualCheck(const Mesh& mesh, const SparseMatrix& matrix, Span<const double> exchange,
                             Span<const std::uint8_t> fixed)
    : mesh_(mesh), matrix_(matrix), shared_(SharedItems::of_nodes(mesh)), diagonal_places_(matrix.rows()),
      exchange_diagonal_(matrix.rows()), diagonal_(matrix.rows()), weights_(matrix.rows(), 1),
      is_fixed_(mesh.whole.pieces) {
  if (mesh.ranks->count() > 1) {
    holders_ = weights_;
    shared_.sum(holders_.data(), 1);
  }
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    while (matrix.columns[matrix.row_starts[i] + diagonal_places_[i]] != i)
      ++diagonal_places_[i];
    exchange_diagonal_[i] = exchange.empty() ? 0 : exchange[matrix.row_starts[i] + diagonal_places_[i]];
    is_fixed_[piece_of(i)] += fixed[i];
  }
  shared_.sum(exchange_diagonal_.data(), 1);
  mesh.ranks->max(is_fixed_);
}

void ResidualCheck::update(std::vector<double> row_sums) {
  row_sums_ = std::move(row_sums);
  parallel_for(diagonal_.size(), 16384, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      diagonal_[i] = matrix_.values[matrix_.row_starts[i] + diagonal_places_[i]];
  });
  shared_.sum(diagonal_.data(), 1);
  constexpr double lost_in_rounding = 1e-12;
  std::array<double, 3> sums{}; // of exchange, of conduction, and the rows that show it
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    const double conduction = diagonal_[i] - exchange_diagonal_[i];
    weights_[i] = conduction > lost_in_rounding * diagonal_[i] ? conduction / diagonal_[i] : 0;
    sums = {sums[0] + row_sums_[i], sums[1] + weights_[i] * diagonal_[i], sums[2] + (weights_[i] > 0 ? 1 : 0)};
  }
  mesh_.ranks->sum(sums);
  is_barely_cooled_ = std::ranges::count(is_fixed_, 0) > 0 && sums[0] < lost_in_rounding * sums[1];
  // Where the exchange has wiped out a row's conduction, that of the other rows stands in.
  for (std::size_t i = 0; i < weights_.size(); ++i)
    if (weights_[i] == 0)
      weights_[i] = std::min(1.0, sums[2] > 0 ? sums[1] / sums[2] / diagonal_[i] : 1);
}

void ResidualCheck::balance_heat(const Block& loads, Block& solutions, double tolerance) const {
  if (std::ranges::count(is_fixed_, 0) == 0)
    return;
  const std::size_t width = loads.columns();
  const std::size_t stride = 2 * width + 1; // a piece's heat left over, its heat in play, and its conductance
  const std::size_t grain = std::max<std::size_t>(4096, loads.rows() / 32);
  std::vector<double> sums = parallel_sum(loads.rows(), grain, is_fixed_.size() * stride,
                                          [&](std::size_t begin, std::size_t end, double* all) {
                                            for (std::size_t i = begin; i < end; ++i) {
                                              double* own = all + piece_of(i) * stride;
                                              for (std::size_t j = 0; j < width; ++j) {
                                                own[j] += loads(i, j) - row_sums_[i] * solutions(i, j);
                                                own[width + j] += std::abs(loads(i, j));
                                              }
                                              own[2 * width] += row_sums_[i];
                                            }
                                          });
  mesh_.ranks->sum(sums);
  Block shifts(is_fixed_.size(), width);
  bool is_off = false;
  for (std::size_t piece = 0; piece < shifts.rows(); ++piece)
    for (std::size_t j = 0; j < width; ++j)
      if (const double* own = &sums[piece * stride];
          is_fixed_[piece] == 0 && std::abs(own[j]) > 2 * tolerance * own[width + j]) {
        shifts(piece, j) = own[j] / own[2 * width];
        is_off = true;
      }
  for (std::size_t i = 0; is_off && i < solutions.rows(); ++i)
    for (std::size_t j = 0; j < width; ++j)
      solutions(i, j) += shifts(piece_of(i), j);
}

/// Adds up the weighted squares of residual, loads and diagonal × solution, by column. Columns go eight at a time
/// where the blocks are long enough to read past a row's end.
void ResidualCheck::add_rows(const Block& loads, const Block& solutions, std::size_t begin, std::size_t end,
                             Block& corrected, double* sums) const {
  const std::size_t width = loads.columns();
  const std::size_t wide = simd::padded(width);
  std::vector<double> residual(wide);
  for (std::size_t i = begin; i < end; ++i) {
    const double weight = holders_.empty() || holders_[i] == 1 ? weights_[i] : 0;
    const auto columns = [&](std::size_t j, auto sum, const auto& at) {
      // Differences keep the digits of a temperature that is high and nearly uniform.
      const decltype(sum) own = at(solutions.row(i) + j);
      sum = at(loads.row(i) + j) - row_sums_[i] * own;
      for (std::size_t k = matrix_.row_starts[i]; k < matrix_.row_starts[i + 1]; ++k)
        sum -= matrix_.values[k] * (at(solutions.row(matrix_.columns[k]) + j) - own);
      at(&residual[j]) = sum;
      sum = weight * sum;
      at(sums + j) += sum * sum;
      sum = weight * at(loads.row(i) + j);
      at(sums + wide + j) += sum * sum;
      sum = weight * diagonal_[i] * own;
      at(sums + 2 * wide + j) += sum * sum;
    };
    if (matrix_.columns[matrix_.row_starts[i + 1] - 1] * width + wide <= loads.size())
      for (std::size_t j = 0; j < width; j += simd::lanes)
        columns(j, simd::Lanes(), [](auto* value) -> auto& { return simd::lanes_at(value); });
    else
      for (std::size_t j = 0; j < width; ++j)
        columns(j, 0.0, [](auto* value) -> auto& { return *value; });
    for (std::size_t j = 0; j < width; ++j)
      corrected(i, j) = loads(i, j) + residual[j];
  }
}

/// One rank's share of a row says nothing, so these are summed first.
void ResidualCheck::add_shared_rows(const Block& loads, const Block& solutions, const Block& corrected,
                                    Span<double> sums) const {
  const std::size_t width = loads.columns();
  const std::size_t wide = simd::padded(width);
  Block rows(shared_.count(), 3 * width);
  for (const auto& [i, place] : shared_.own())
    for (std::size_t j = 0; j < width; ++j) {
      rows(place, j) = weights_[i] * (corrected(i, j) - loads(i, j));
      rows(place, width + j) = weights_[i] * loads(i, j);
      rows(place, 2 * width + j) = weights_[i] * diagonal_[i] * solutions(i, j) / holders_[i];
    }
  mesh_.ranks->sum(rows);
  for (std::size_t place = 0; place < rows.rows(); ++place)
    for (std::size_t k = 0; k < rows.columns(); ++k)
      sums[k / width * wide + k % width] += rows(place, k) * rows(place, k);
}

ResidualCheck::Verdict ResidualCheck::judge(const Block& loads, const Block& solutions, double tolerance,
                                            Block& corrected) const {
  const std::size_t wide = simd::padded(loads.columns());
  std::vector<double> squares =
      parallel_sum(loads.rows(), 4096, 3 * wide, [&](std::size_t begin, std::size_t end, double* sums) {
        simd::run([&] { add_rows(loads, solutions, begin, end, corrected, sums); });
      });
  mesh_.ranks->sum(squares);
  add_shared_rows(loads, solutions, corrected, squares);
  Verdict verdict;
  for (std::size_t j = 0; j < loads.columns(); ++j) {
    const double residual = std::sqrt(squares[j]);
    const double load = std::sqrt(squares[wide + j]);
    verdict.are_loads_finite = verdict.are_loads_finite && std::isfinite(load);
    verdict.are_solutions_finite = verdict.are_solutions_finite && std::isfinite(residual);
    const double goal = tolerance * load + rounding_residual(std::sqrt(squares[2 * wide + j]));
    if (residual > verdict.excess * goal) {
      verdict.excess = residual / goal;
      verdict.relative = residual / load;
    }
  }
  return verdict;
}

Block ResidualCheck::remainder(const Block& loads, const Block& solutions, Block corrected) const {
  std::ranges::transform(Span<double>(corrected), Span<const double>(loads), corrected.data(), std::minus());
  shared_.sum(corrected.data(), corrected.columns());
  for (std::size_t i = 0; i < corrected.rows(); ++i)
    for (std::size_t j = 0; j < corrected.columns(); ++j) {
      const bool is_rounding =
          std::abs(corrected(i, j)) <= rounding_residual(exchange_diagonal_[i] * std::abs(solutions(i, j)));
      corrected(i, j) = is_rounding ? 0 : corrected(i, j) / (holders_.empty() ? 1 : holders_[i]);
    }
  return corrected;
}

} // namespace rodeo
