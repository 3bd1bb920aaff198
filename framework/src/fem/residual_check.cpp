#include "fem/residual_check.hpp"

#include "base/wide.hpp"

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

/// Adds up the weighted squares of residual, loads and diagonal × solution, for eight columns from `first` on.
/// Lanes past the last column read the next row, and are not used.
void ResidualCheck::add_rows(const Block& loads, const Block& solutions, std::array<std::size_t, 2> rows,
                             std::size_t first, Block& corrected, double* sums) const {
  const std::size_t width = loads.columns();
  const std::size_t count = std::min(simd::lanes, width - first);
  const auto reader = [=](const Block& block) {
    return [=, values = block.data() + first, end = block.data() + block.size()](std::size_t row) {
      return Wide::before(values + row * width, end);
    };
  };
  const auto load_at = reader(loads);
  const auto solution_at = reader(solutions);
  const std::size_t* starts = matrix_.row_starts.data();
  const Id* columns = matrix_.columns.data();
  const double* values = matrix_.values.data();
  std::array<Wide, 3> squares{};
  for (std::size_t i = rows[0]; i < rows[1]; ++i) {
    // Differences keep the digits of a temperature that is high and nearly uniform.
    const Wide own = solution_at(i);
    const Wide load = load_at(i);
    Wide residual = load - row_sums_[i] * own;
    for (std::size_t k = starts[i], last = starts[i + 1]; k < last; ++k)
      residual -= values[k] * (solution_at(columns[k]) - own);
    const double weight = holders_.empty() || holders_[i] == 1 ? weights_[i] : 0;
    squares[0] += (weight * residual) * (weight * residual);
    squares[1] += (weight * load) * (weight * load);
    squares[2] += (weight * diagonal_[i] * own) * (weight * diagonal_[i] * own);
    (load + residual).store(corrected.row(i) + first, count);
  }
  for (std::size_t k = 0; k < squares.size(); ++k)
    Wide::at(sums + k * simd::padded(width) + first) += squares[k];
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
        constexpr std::size_t rows_in_cache = 64;
        simd::run([&] {
          for (std::size_t row = begin; row < end; row += rows_in_cache)
            for (std::size_t first = 0; first < wide; first += simd::lanes)
              add_rows(loads, solutions, {row, std::min(end, row + rows_in_cache)}, first, corrected, sums);
        });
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
