#include "pointwise_objective.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo::objectives {
namespace {

using Pair = PointwiseObjective::Pair;
using Series = PointwiseObjective::Series;
constexpr std::size_t coordinates = 3;
constexpr std::size_t samples_a_batch = 1024;

/// How much of each material's formula counts at a point.
enum class Mix { blend, difference };

/// The quadrature points of some cells, with the modes of each argument there.
class Points {
public:
  Points(const Solution& solution, const Series& series, Span<const Id> cells)
      : solution_(solution), series_(series), cells_(cells), places_(quadrature_points(solution.mesh, cells)),
        modes_(series.first.size()) {
    for (const std::size_t a : series.used) {
      const State& state = solution.states[a / 2];
      modes_[a] = a % 2 == 0 ? interpolate(solution.mesh, state.values, cells) : state.sources(cells);
    }
  }

  std::size_t size() const { return places_.size(); }
  Id cell(std::size_t p) const { return cells_[p / solution_.mesh.corners()]; }
  double weight(std::size_t p) const {
    return solution_.mesh.measures[cell(p)] / static_cast<double>(solution_.mesh.corners());
  }
  const Block& modes(std::size_t a) const { return modes_[a]; }
  Span<const std::size_t> coefficients(std::size_t a) const { return solution_.states[a / 2].coefficients; }

  /// Readies at_mean(). The modes then lose their column 0, and are the deviations from it.
  void split_off_mean() {
    means_ = Block(coordinates + modes_.size(), size());
    for (std::size_t p = 0; p < size(); ++p) {
      for (std::size_t axis = 0; axis < coordinates; ++axis)
        means_(axis, p) = places_[p][axis];
      for (const std::size_t a : series_.used)
        means_(coordinates + a, p) = std::exchange(modes_[a](p, 0), 0);
    }
  }

  std::vector<double> at_mean(const Pair& g, Mix mix) const {
    std::vector<double> values(size());
    std::vector<double> other(size());
    evaluate(g[0], means_, 0, values);
    evaluate(g[1], means_, 0, other);
    for (std::size_t p = 0; p < size(); ++p)
      values[p] = mix == Mix::blend ? other[p] + theta(p) * (values[p] - other[p]) : values[p] - other[p];
    return values;
  }

  /// g at one point for a batch of samples; `z` has a row a coefficient and a column a sample.
  const std::vector<double>& at_samples(const Pair& g, Mix mix, std::size_t p, const Block& z) {
    const std::size_t count = z.columns();
    if (arguments_.columns() != count)
      arguments_ = Block(coordinates + modes_.size(), count);
    for (std::size_t axis = 0; axis < coordinates; ++axis)
      arguments_(axis, 0) = places_[p][axis];
    for (const std::size_t a : series_.used) {
      double* values = arguments_.row(coordinates + a);
      std::fill_n(values, count, modes_[a](p, 0));
      for (std::size_t j = 1; j < modes_[a].columns(); ++j)
        add_scaled(modes_[a](p, j), z.row(coefficients(a)[j]), {values, count});
    }
    mixed_.assign(count, 0);
    single_.resize(count);
    const std::array shares = mix == Mix::blend ? std::array{theta(p), 1 - theta(p)} : std::array{1.0, -1.0};
    for (std::size_t material = 0; material < 2; ++material)
      if (shares[material] != 0) {
        evaluate(g[material], arguments_, coordinates, single_);
        add_scaled(shares[material], single_.data(), mixed_);
      }
    return mixed_;
  }

  static void add_scaled(double factor, const double* values, Span<double> sums) {
    for (std::size_t i = 0; i < sums.size(); ++i)
      sums[i] += factor * values[i];
  }

private:
  double theta(std::size_t p) const { return solution_.design.theta[cell(p)]; }

  void evaluate(const Formula& g, const Block& variables, std::size_t uniform, Span<double> values) const {
    std::vector<const double*> columns(variables.rows());
    for (std::size_t v = 0; v < columns.size(); ++v)
      columns[v] = variables.row(v);
    g.evaluate(columns, values, uniform);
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

  const Solution& solution_;
  const Series& series_;
  Span<const Id> cells_;
  std::vector<Point> places_;
  std::vector<Block> modes_;
  Block means_;
  Block arguments_;
  std::vector<double> mixed_;
  std::vector<double> single_;
};

/// Samples in batches, transposed. With weights, those that have none are left out.
struct Batch {
  Block z;
  std::vector<double> weights;
};

std::vector<Batch> batches_of(const Samples& samples, Span<const double> weights) {
  std::vector<std::size_t> chosen;
  for (std::size_t s = 0; s < samples.z.rows(); ++s)
    if (weights[s] != 0)
      chosen.push_back(s);
  std::vector<Batch> batches;
  for (std::size_t first = 0; first < chosen.size(); first += samples_a_batch) {
    Batch& batch =
        batches.emplace_back(Batch{Block(samples.z.columns(), std::min(samples_a_batch, chosen.size() - first)), {}});
    for (std::size_t i = 0; i < batch.z.columns(); ++i) {
      batch.weights.push_back(weights[chosen[first + i]]);
      for (std::size_t j = 0; j < batch.z.rows(); ++j)
        batch.z(j, i) = samples.z(chosen[first + i], j);
    }
  }
  return batches;
}

double dot(const double* a, const double* b, std::size_t count) { return std::transform_reduce(a, a + count, b, 0.0); }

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
        Points::add_scaled(second[p], weighted.row(p), {slope.row(p), own.size()});
    }
  return slope;
}

Block weighted_slope(Points& points, const Series& series, std::size_t a, const std::vector<Batch>& batches) {
  const Span<const std::size_t> own = points.coefficients(a);
  Block slope(points.size(), own.size());
  std::vector<double> weighted(samples_a_batch);
  for (const Batch& batch : batches)
    for (std::size_t p = 0; p < points.size(); ++p) {
      std::ranges::transform(points.at_samples(series.first[a], Mix::blend, p, batch.z), batch.weights,
                             weighted.begin(), std::multiplies());
      for (std::size_t j = 0; j < own.size(); ++j)
        slope(p, j) += dot(weighted.data(), batch.z.row(own[j]), batch.z.columns());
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
  for (const Batch& batch : batches)
    for (std::size_t p = 0; p < points.size(); ++p)
      difference[p] += dot(points.at_samples(series.value, Mix::difference, p, batch.z).data(), batch.weights.data(),
                           batch.weights.size());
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
    return Pair{pair[0].derivative(coordinates + a), pair[1].derivative(coordinates + a)};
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
        Points::add_scaled(points.weight(p) * second[p] / 2, points.modes(a).row(p),
                           {weighted.row(p), weighted.columns()});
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
        Points::add_scaled(points.weight(p), points.at_samples(series_.value, Mix::blend, p, batch.z).data(),
                           {losses, batch.z.columns()});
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
  if (!weighting.needs_theta)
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
