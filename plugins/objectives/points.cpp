#include "points.hpp"

#include "base/wide.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo::objectives {
namespace {

/// As add_scaled(). Returns the total of the values, which is finite only if each of them is.
double add_and_total(double factor, const double* values, Span<double> sums) {
  double total = 0;
  simd::run([&, factor, values, out = sums.data(), count = sums.size()] {
    Wide totals{};
    std::size_t i = 0;
    for (; i + simd::lanes <= count; i += simd::lanes) {
      totals += Wide::at(values + i);
      Wide::at(out + i) += factor * Wide::at(values + i);
    }
    for (total = totals.total(); i < count; ++i) {
      total += values[i];
      out[i] += factor * values[i];
    }
  });
  return total;
}

} // namespace

void add_scaled(double factor, const double* values, Span<double> sums) {
  for (std::size_t i = 0; i < sums.size(); ++i)
    sums[i] += factor * values[i];
}

double dot(const double* a, const double* b, std::size_t count) {
  double total = 0;
  simd::run([&] {
    Wide totals{};
    std::size_t i = 0;
    for (; i + simd::lanes <= count; i += simd::lanes)
      totals += Wide::at(a + i) * Wide::at(b + i);
    total = std::inner_product(a + i, a + count, b + i, totals.total());
  });
  return total;
}

Points::Points(const Solution& solution, const Series& series, Span<const Id> cells)
    : solution_(solution), series_(series), cells_(cells), places_(quadrature_points(solution.mesh, cells)),
      modes_(series.first.size()), columns_(coordinates + modes_.size()) {
  for (const std::size_t a : series.used) {
    const State& state = solution.states[a / 2];
    modes_[a] = a % 2 == 0 ? interpolate(solution.mesh, state.values, cells) : state.sources(cells);
  }
}

void Points::split_off_mean() {
  means_ = Block(columns_.size(), size());
  for (std::size_t p = 0; p < size(); ++p) {
    for (std::size_t axis = 0; axis < coordinates; ++axis)
      means_(axis, p) = places_[p][axis];
    for (const std::size_t a : series_.used)
      means_(coordinates + a, p) = std::exchange(modes_[a](p, 0), 0);
  }
}

std::vector<double> Points::at_mean(const Pair& g, Mix mix) {
  const auto values_of = [&](const Formula& formula) {
    std::vector<double> values(size());
    evaluate(formula, means_, 0, values);
    require_finite(formula, means_, 0, values);
    return values;
  };
  std::vector<double> values = values_of(g[0]);
  const std::vector<double> other = are_same(g) ? values : values_of(g[1]);
  for (std::size_t p = 0; p < size(); ++p)
    values[p] = mix == Mix::blend ? other[p] + theta(p) * (values[p] - other[p]) : values[p] - other[p];
  return values;
}

/// Four modes a pass. Short of four, the last one repeats with the factor 0.
void Points::take_samples(std::size_t a, std::size_t p, const Block& z) {
  const Span<const double> modes(modes_[a].row(p), modes_[a].columns());
  for (std::size_t j = 1; j == 1 || j < modes.size(); j += 4) {
    const auto row = [&](std::size_t k) { return z.row(coefficients(a)[std::min(j + k, modes.size() - 1)]); };
    const auto factor = [&](std::size_t k) { return j + k < modes.size() ? modes[j + k] : 0; };
    simd::run([j, mean = modes[0], out = arguments_.row(coordinates + a), count = z.columns(),
               rows = std::array{row(0), row(1), row(2), row(3)},
               factors = std::array{factor(0), factor(1), factor(2), factor(3)}] {
      const auto [f0, f1, f2, f3] = factors;
      const auto [z0, z1, z2, z3] = rows;
      const double start = mean;
      for (std::size_t i = 0; i < count; ++i)
        out[i] = (j == 1 ? start : out[i]) + f0 * z0[i] + f1 * z1[i] + f2 * z2[i] + f3 * z3[i];
    });
  }
}

void Points::add_at_samples(const Pair& g, Mix mix, std::size_t p, const Block& z, double factor, Span<double> sums) {
  if (arguments_.columns() != sums.size()) {
    arguments_ = Block(columns_.size(), sums.size());
    values_.resize(sums.size());
  }
  for (std::size_t axis = 0; axis < coordinates; ++axis)
    arguments_(axis, 0) = places_[p][axis];
  for (const std::size_t a : series_.used)
    take_samples(a, p, z);
  const double first = mix == Mix::blend && !are_same(g) ? theta(p) : 1;
  const std::array shares{first, mix == Mix::blend ? 1 - first : -1};
  for (std::size_t material = 0; material < 2; ++material)
    if (shares[material] != 0) {
      evaluate(g[material], arguments_, coordinates, values_);
      if (!std::isfinite(add_and_total(factor * shares[material], values_.data(), sums)))
        require_finite(g[material], arguments_, coordinates, values_);
    }
}

void Points::evaluate(const Formula& g, const Block& variables, std::size_t uniform, Span<double> values) {
  for (std::size_t v = 0; v < columns_.size(); ++v)
    columns_[v] = variables.row(v);
  g.evaluate(columns_, values, uniform);
}

void Points::require_finite(const Formula& g, const Block& variables, std::size_t uniform,
                            Span<const double> values) const {
  const double* fault = std::ranges::find_if_not(values, [](double value) { return std::isfinite(value); });
  if (fault == values.end())
    return;
  const auto i = static_cast<std::size_t>(fault - values.begin());
  std::string where;
  for (std::size_t axis = 0; axis < solution_.mesh.dimension; ++axis)
    where += std::string(axis == 0 ? "" : ", ") + "xyz"[axis] + " = " + show(variables(axis, uniform > 0 ? 0 : i));
  for (const std::size_t a : series_.used)
    where += (a % 2 == 0 ? ", u" : ", f") + std::to_string(a / 2 + 1) + " = " + show(variables(coordinates + a, i));
  g.fail("or its derivative yields NaN or infinity at " + where +
         ". Make it finite for every value that the states can take.");
}

} // namespace rodeo::objectives
