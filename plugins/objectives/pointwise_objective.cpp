#include "pointwise_objective.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo::objectives {
namespace {

constexpr std::size_t samples_a_batch = 512; // Its arrays stay in the nearest cache.

/// Samples in batches, transposed. With weights, those that have none are left out.
struct Batch {
  Block z;
  Block weighted_z; ///< Its row 0 is the weights.
};

std::vector<Batch> batches_of(const Samples& samples, Span<const double> weights) {
  std::vector<std::size_t> chosen;
  for (std::size_t s = 0; s < samples.z.rows(); ++s)
    if (weights[s] != 0)
      chosen.push_back(s);
  std::vector<Batch> batches;
  for (std::size_t first = 0; first < chosen.size(); first += samples_a_batch) {
    const Block zeros(samples.z.columns(), std::min(samples_a_batch, chosen.size() - first));
    Batch& batch = batches.emplace_back(Batch{zeros, zeros});
    for (std::size_t i = 0; i < zeros.columns(); ++i)
      for (std::size_t j = 0; j < zeros.rows(); ++j) {
        batch.z(j, i) = samples.z(chosen[first + i], j);
        batch.weighted_z(j, i) = weights[chosen[first + i]] * batch.z(j, i);
      }
  }
  return batches;
}

Block part_of(const Block& moments, Span<const std::size_t> rows, Span<const std::size_t> columns) {
  Block part(rows.size(), columns.size());
  for (std::size_t i = 0; i < rows.size(); ++i)
    for (std::size_t j = 0; j < columns.size(); ++j)
      part(i, j) = moments(rows[i], columns[j]);
  return part;
}

/// E[π z_j ∂g/∂a] at each point, for the modes j of a's state.
Block weighted_slope(Points& points, const Series& series, std::size_t a, const Block& moments) {
  points.split_off_mean();
  const Span<const std::size_t> own = points.coefficients(a);
  Block slope(points.size(), own.size());
  const std::vector<double> first = points.at_mean(series.first[a], Mix::blend);
  for (std::size_t p = 0; p < points.size(); ++p)
    for (std::size_t j = 0; j < own.size(); ++j)
      slope(p, j) = first[p] * moments(0, own[j]);
  for (const auto& term : series.second)
    if (term.a == a) {
      const std::vector<double> second = points.at_mean(term.formulas, Mix::blend);
      const Block weighted = product(points.modes(term.b), part_of(moments, points.coefficients(term.b), own));
      for (std::size_t p = 0; p < points.size(); ++p)
        add_scaled(second[p], weighted.row(p), {slope.row(p), own.size()});
    }
  return slope;
}

Block weighted_slope(Points& points, const Series& series, std::size_t a, const std::vector<Batch>& batches) {
  const Span<const std::size_t> own = points.coefficients(a);
  Block slope(points.size(), own.size());
  std::vector<double> values;
  for (const Batch& batch : batches)
    for (std::size_t p = 0; p < points.size(); ++p) {
      values.assign(batch.z.columns(), 0);
      points.add_at_samples(series.first[a], Mix::blend, p, batch.z, 1, values);
      for (std::size_t j = 0; j < own.size(); ++j)
        slope(p, j) += dot(values.data(), batch.weighted_z.row(own[j]), values.size());
    }
  return slope;
}

/// E[π (g_α − g_β)] at each point.
std::vector<double> weighted_difference(Points& points, const Series& series, const Block& moments) {
  points.split_off_mean();
  std::vector<double> difference = points.at_mean(series.value, Mix::difference);
  for (double& value : difference)
    value *= moments(0, 0);
  const std::array<std::size_t, 1> constant{0};
  for (const std::size_t a : series.used) {
    const std::vector<double> first = points.at_mean(series.first[a], Mix::difference);
    const Block weighted = product(points.modes(a), part_of(moments, points.coefficients(a), constant));
    for (std::size_t p = 0; p < points.size(); ++p)
      difference[p] += first[p] * weighted(p, 0);
  }
  for (const auto& [a, b, formulas] : series.second) {
    const std::vector<double> second = points.at_mean(formulas, Mix::difference);
    const Block weighted = product(points.modes(a), part_of(moments, points.coefficients(a), points.coefficients(b)));
    for (std::size_t p = 0; p < points.size(); ++p)
      difference[p] += second[p] / 2 * dot(weighted.row(p), points.modes(b).row(p), weighted.columns());
  }
  return difference;
}

std::vector<double> weighted_difference(Points& points, const Series& series, const std::vector<Batch>& batches) {
  std::vector<double> difference(points.size());
  std::vector<double> values;
  for (const Batch& batch : batches)
    for (std::size_t p = 0; p < points.size(); ++p) {
      values.assign(batch.z.columns(), 0);
      points.add_at_samples(series.value, Mix::difference, p, batch.z, 1, values);
      difference[p] += dot(values.data(), batch.weighted_z.row(0), values.size());
    }
  return difference;
}

/// Refuses a formula that is not finite at some point whatever its arguments are. Other faults show only in the run.
void require_finite_somewhere(const Formula& g, const Mesh& mesh, std::size_t arguments) {
  const std::vector<double> probes{1, 0, -1, 0.5, 1e-9, -1e-9, 30, -30, 300, 1e4, -1e4, 1e12, -1e12};
  sum_over_cells(mesh, 0, [&](Span<const Id> cells, double* /*sums*/) {
    std::vector<double> values(probes.size());
    std::vector<const double*> columns(coordinates + arguments, probes.data());
    for (const Point& point : quadrature_points(mesh, cells)) {
      for (std::size_t axis = 0; axis < coordinates; ++axis)
        columns[axis] = &point[axis];
      g.evaluate(columns, values, coordinates);
      if (std::ranges::none_of(values, [](double value) { return std::isfinite(value); }))
        g.fail("yields NaN or infinity at x = " + show(point[0]) + ", y = " + show(point[1]) +
               ", z = " + show(point[2]) + ". Make it finite on the whole mesh.");
    }
  });
}

} // namespace

std::vector<std::string> PointwiseObjective::variables(std::size_t states) {
  std::vector<std::string> names{"x", "y", "z"};
  for (std::size_t s = 1; s <= states; ++s)
    names.insert(names.end(), {"u" + std::to_string(s), "f" + std::to_string(s)});
  return names;
}

void PointwiseObjective::define(const Pair& g, const ObjectiveSetup& setup) {
  const auto slope = [](const Pair& pair, std::size_t a) {
    const Formula first = pair[0].derivative(coordinates + a);
    return Pair{first, are_same(pair) ? first : pair[1].derivative(coordinates + a)};
  };
  const auto uses = [](const Pair& pair, std::size_t a) {
    return pair[0].uses(coordinates + a) || pair[1].uses(coordinates + a);
  };
  std::vector<std::size_t> arguments(2 * setup.states);
  std::iota(arguments.begin(), arguments.end(), coordinates);
  quadratic_ = g[0].degree(arguments).value_or(3) <= 2 && g[1].degree(arguments).value_or(3) <= 2;
  series_ = {g, {}, {}, {}};
  for (std::size_t a = 0; a < arguments.size(); ++a) {
    series_.first.push_back(slope(g, a));
    if (uses(g, a))
      series_.used.push_back(a);
    for (std::size_t b = 0; quadratic_ && b < arguments.size(); ++b)
      if (uses(series_.first[a], b))
        series_.second.push_back({a, b, slope(series_.first[a], b)});
  }
  for (const Formula& formula : g)
    require_finite_somewhere(formula, setup.mesh, arguments.size());
}

Block PointwiseObjective::quadratic_form(const Solution& solution) const {
  const std::size_t size = solution.z_size;
  const auto add = [&](Span<const Id> cells, double* form) {
    Points points(solution, series_, cells);
    points.split_off_mean();
    const std::vector<double> value = points.at_mean(series_.value, Mix::blend);
    for (std::size_t p = 0; p < points.size(); ++p)
      form[0] += points.weight(p) * value[p];
    for (const std::size_t a : series_.used) {
      const std::vector<double> first = points.at_mean(series_.first[a], Mix::blend);
      for (std::size_t p = 0; p < points.size(); ++p)
        for (std::size_t j = 1; j < points.modes(a).columns(); ++j)
          form[points.coefficients(a)[j]] += points.weight(p) * first[p] * points.modes(a)(p, j);
    }
    for (const auto& [a, b, formulas] : series_.second) {
      const std::vector<double> second = points.at_mean(formulas, Mix::blend);
      Block weighted(points.size(), points.modes(a).columns());
      for (std::size_t p = 0; p < points.size(); ++p)
        add_scaled(points.weight(p) * second[p] / 2, points.modes(a).row(p), {weighted.row(p), weighted.columns()});
      const Block products = inner_products(weighted, points.modes(b));
      for (std::size_t i = 0; i < products.rows(); ++i)
        for (std::size_t j = 0; j < products.columns(); ++j)
          form[points.coefficients(a)[i] * size + points.coefficients(b)[j]] += products(i, j);
    }
  };
  Block form(size, size);
  std::ranges::copy(sum_over_cells(solution.mesh, form.size(), add), form.data());
  return form;
}

std::vector<double> PointwiseObjective::losses(const Solution& solution, const Samples& samples) const {
  const std::vector<Batch> batches = batches_of(samples, samples.probabilities);
  return sum_over_cells(solution.mesh, samples.z.rows(), [&](Span<const Id> cells, double* losses) {
    Points points(solution, series_, cells);
    for (const Batch& batch : batches) {
      for (std::size_t p = 0; p < points.size(); ++p)
        points.add_at_samples(series_.value, Mix::blend, p, batch.z, points.weight(p), {losses, batch.z.columns()});
      losses += batch.z.columns();
    }
  });
}

ObjectiveDerivative PointwiseObjective::derivative(const Solution& solution, const Weighting& weighting) const {
  const Mesh& mesh = solution.mesh;
  const std::vector<Batch> batches =
      quadratic_ ? std::vector<Batch>() : batches_of(weighting.samples, weighting.weights);
  ObjectiveDerivative derivative;
  for (std::size_t s = 0; s < solution.states.size(); ++s)
    derivative.adjoint_loads.push_back(
        integrate_against_hats(mesh, solution.states[s].values.columns(), [&](Span<const Id> cells) {
          Points points(solution, series_, cells);
          return quadratic_ ? weighted_slope(points, series_, 2 * s, weighting.moments)
                            : weighted_slope(points, series_, 2 * s, batches);
        }));
  if (!weighting.needs_theta || are_same(series_.value))
    return derivative;
  derivative.theta.resize(mesh.cell_count());
  sum_over_cells(mesh, 0, [&](Span<const Id> cells, double* /*sums*/) {
    Points points(solution, series_, cells);
    const std::vector<double> difference = quadratic_ ? weighted_difference(points, series_, weighting.moments)
                                                      : weighted_difference(points, series_, batches);
    for (std::size_t p = 0; p < points.size(); ++p)
      derivative.theta[points.cell(p)] += difference[p] / static_cast<double>(mesh.corners());
  });
  return derivative;
}

} // namespace rodeo::objectives
