#include "evaluate/random/quantities.hpp"

#include "base/formula/expression.hpp"
#include "base/text.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// A column for each outcome. A field that is not random is whole in every mode, as a coefficient is.
Block mode_weights(const Quantity& field, const double* z, std::size_t outcomes, std::size_t z_size) {
  Block weights(field.places.size(), outcomes);
  for (std::size_t k = 0; k < weights.rows(); ++k)
    for (std::size_t s = 0; s < outcomes; ++s)
      weights(k, s) = field.is_random() ? z[s * z_size + field.places[k]] : 1;
  return weights;
}

std::vector<double> column_of(const Block& block, std::size_t column) {
  std::vector<double> values(block.rows());
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = block(i, column);
  return values;
}

void add_to_column(const Block& values, Block& sums, std::size_t column) {
  for (std::size_t n = 0; n < values.rows(); ++n)
    sums(n, column) += values(n, 0);
}

template <class Rule> Formula bound(const Formula& formula, const std::vector<Quantity>& all, const Rule& value_of) {
  if (!uses_names(formula))
    return formula;
  std::vector<std::optional<double>> values(first_name + all.size());
  for (const Expression::Step& step : formula.program().expression.steps())
    if (step.op == Op::variable && step.a >= first_name)
      values[step.a] = value_of(all[step.a - first_name]);
  return rewritten(formula, formula.program().expression.with_values(values));
}

} // namespace

double Quantity::value(const double* z) const {
  double sum = 0;
  for (std::size_t k = 0; k < places.size(); ++k)
    sum += weights[k] * z[places[k]];
  if (levels.empty() || !(z[0] == 1))
    return sum;
  // z holds the difference from the mean, and a formula may compare the value with ==.
  const auto above = std::lower_bound(levels.begin(), levels.end() - 1, sum);
  const double nearest = above != levels.begin() && sum - above[-1] < *above - sum ? above[-1] : *above;
  return std::abs(nearest - sum) <= 1e-14 * (std::abs(sum) + std::abs(weights[0])) ? nearest : sum;
}

std::vector<std::size_t> Quantities::random_variables() const {
  std::vector<std::size_t> variables;
  for (std::size_t q = 0; q < all.size(); ++q)
    if (all[q].is_random())
      variables.push_back(first_name + q);
  return variables;
}

std::vector<const Quantity*> Quantities::used_by(const Formula& formula) const {
  std::vector<const Quantity*> used;
  for (const Expression::Step& step : formula.program().expression.steps())
    if (step.op == Op::variable && step.a >= first_name)
      used.push_back(&all[step.a - first_name]);
  return used;
}

bool Quantities::uses_field(const Formula& formula) const {
  return std::ranges::any_of(used_by(formula), [](const Quantity* used) { return used->field.has_value(); });
}

Formula Quantities::in_outcome(const Formula& formula, const double* z) const {
  return bound(formula, all,
               [&](const Quantity& named) { return named.field ? std::nullopt : std::optional(named.value(z)); });
}

Formula Quantities::without_fields(const Formula& formula, const double* z, double share) const {
  return bound(formula, all, [&](const Quantity& named) { return (named.field ? share : 1) * named.value(z); });
}

Formula Quantities::in_mode(const Formula& formula, const double* z) const {
  const auto rate = [&](Expression& extended, std::size_t variable) {
    const Quantity* named = variable < first_name ? nullptr : &all[variable - first_name];
    if (named == nullptr || std::ranges::all_of(named->places, [&](std::size_t place) { return z[place] == 0; }))
      return extended.constant(0);
    return named->field ? extended.variable(variable) : extended.constant(named->value(z));
  };
  return bound(z[0] == 1 ? formula : rewritten(formula, formula.program().expression.derivative(rate)), all,
               [](const Quantity& named) { return named.field ? std::nullopt : std::optional(named.weights[0]); });
}

void Quantities::add_fields(Surroundings& surroundings, const double* z) const {
  std::vector<Block> weights(all.size());
  for (const Formula& formula : formulas_of(surroundings))
    for (const Quantity* used : used_by(formula))
      weights[used - all.data()] = mode_weights(*used, z, 1, 0);
  surroundings.fields = [this, weights](const Simplices& where) {
    NamedFields named(all.size());
    for (std::size_t q = 0; q < all.size(); ++q)
      if (const std::optional<FieldModes>& field = all[q].field; field && !weights[q].empty())
        named[q] = column_of(product(field->at(where), weights[q]), 0);
    return named;
  };
}

Surroundings Quantities::in_outcome(Surroundings surroundings, const double* z) const {
  for_each_formula(surroundings, [&](Formula& formula, bool /*is_in_matrix*/) { formula = in_outcome(formula, z); });
  add_fields(surroundings, z);
  return surroundings;
}

Surroundings Quantities::in_mode(Surroundings surroundings, const double* z) const {
  const double constant_part = 1;
  for_each_formula(surroundings, [&](Formula& formula, bool is_in_matrix) {
    formula = in_mode(formula, is_in_matrix ? &constant_part : z);
  });
  add_fields(surroundings, z);
  return surroundings;
}

Block Quantities::values(Span<const Formula> formulas, const Block& z, Span<const Point> points,
                         const std::function<Block(std::size_t)>& modes_at) const {
  std::vector<Block> fields(all.size()); // a column an outcome
  Block result(points.size(), formulas.size());
  for (std::size_t s = 0; s < formulas.size(); ++s) {
    NamedFields named(all.size());
    for (const Quantity* used : used_by(formulas[s])) {
      const std::size_t q = used - all.data();
      if (fields[q].empty())
        fields[q] = product(modes_at(q), mode_weights(*used, z.data(), z.rows(), z.columns()));
      named[q] = column_of(fields[q], s);
    }
    const std::vector<double> column = field_values(formulas[s], points, named);
    for (std::size_t p = 0; p < column.size(); ++p)
      result(p, s) = column[p];
  }
  return result;
}

Block Quantities::values(Span<const Formula> formulas, const Block& z, const Mesh& mesh, Span<const Id> cells) const {
  return values(formulas, z, quadrature_points(mesh, cells),
                [&](std::size_t q) { return all[q].field ? all[q].field->model().fields(cells) : Block(); });
}

void Quantities::add_detail(const Formula& formula, const double* z, bool for_mesh_error, RandomLoad& load,
                            std::size_t column) const {
  for (const Quantity* used : used_by(formula)) {
    if (!used->field || (used->field->model().integrals.empty() && !for_mesh_error))
      continue;
    const Formula slope = formula.derivative(first_name + (used - all.data()));
    if (uses_names(slope) || slope.degree({0, 1, 2}) != 0 || formula.degree({first_name + (used - all.data())}) != 1)
      continue;
    const RandomLoad& model = used->field->model();
    Block weights = mode_weights(*used, z, 1, 0);
    for (double& weight : Span<double>(weights))
      weight *= slope(Point{});
    if (!model.integrals.empty())
      add_to_column(product(model.integrals, weights), load.integrals, column);
    if (for_mesh_error)
      add_error_data(model, weights, load, column);
  }
}

void add_error_data(const RandomLoad& modes, const Block& weights, RandomLoad& load, std::size_t column) {
  const auto zeros = [&] { return Block(load.integrals.rows(), load.integrals.columns()); };
  if (!modes.squares.empty()) {
    Block squared = weights;
    for (double& weight : Span<double>(squared))
      weight *= weight;
    if (load.squares.empty())
      load.squares = zeros();
    add_to_column(product(modes.squares, squared), load.squares, column);
  }
  if (modes.interpolated) {
    // It is this load's own, and grows a column at a time.
    const auto sum =
        load.interpolated ? std::const_pointer_cast<Block>(load.interpolated) : std::make_shared<Block>(zeros());
    add_to_column(product(*modes.interpolated, weights), *sum, column);
    load.interpolated = sum;
  }
}

void Quantities::blame(const InputError& fault, Span<const Formula> formulas, const double* z) const {
  const std::string message = fault.what();
  std::vector<std::string> values;
  bool are_listed = true; // in the scenario or a table
  for (const Formula& formula : formulas)
    for (const Quantity* used : used_by(formula)) {
      std::string text = used->name + " = " + show(used->value(z));
      if (used->field) {
        const auto [low, high] =
            std::ranges::minmax(column_of(product(used->field->at_nodes(), mode_weights(*used, z, 1, 0)), 0));
        text = used->name + " from " + show(low) + " to " + show(high);
      }
      if (used->is_random() && std::ranges::count(values, text) == 0)
        values.push_back(text);
      are_listed = are_listed && (!used->is_random() || !used->levels.empty());
    }
  if (values.empty())
    throw fault;
  throw InputError(
      message + " That is in a sample with " + join(values) + ". Rodeo neither clips nor drops a sample: " +
      (are_listed ? "correct that value in its list or table under random, or change the formula."
                  : R"(bound a variable with "low" and "high", make it lognormal, or take exp() of a field.)"));
}

Block unit_vectors(Span<const std::size_t> places, std::size_t size) {
  Block z(places.size(), size);
  for (std::size_t k = 0; k < places.size(); ++k)
    z(k, places[k]) = 1;
  return z;
}

} // namespace rodeo
