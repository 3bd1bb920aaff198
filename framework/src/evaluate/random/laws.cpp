#include "evaluate/random/laws.hpp"

#include "base/numbers.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <utility>

namespace rodeo {
namespace {

/// Outside call(), a failure in the model's own function would not name it.
Integrand attributed(Integrand fields, const Loaded<StochasticModel>& model, std::size_t corners, std::size_t columns) {
  return [fields = std::move(fields), model, corners, columns](Span<const Id> cells) {
    Block values = model.guard([&] { return fields(cells); });
    if (values.rows() != cells.size() * corners || values.columns() != columns)
      model.fail("gave fields of the wrong size: they need a row a quadrature point, and law.size() columns.");
    return values;
  };
}

Law as_field(const Loaded<StochasticModel>& model, const Mesh& mesh, Quantity& quantity) {
  RandomLoad load = load_of(model, mesh);
  quantity.weights = totals_of(load, mesh);
  for (double& weight : quantity.weights)
    weight /= mesh.whole.measure;
  return quantity.field.emplace(mesh, std::move(load)).model().law;
}

/// Coefficients are deviations from the mean, which keeps the digits of a small spread.
Law as_column(RandomFactor rows, Quantity& quantity) {
  rows.distribution = "discrete";
  const Span<double> values(rows.table);
  quantity.levels.assign(values.begin(), values.end());
  std::ranges::sort(quantity.levels);
  quantity.weights = {std::inner_product(values.begin(), values.end(), rows.probabilities.begin(), 0.0), 1};
  for (double& value : values)
    value -= quantity.weights[0];
  return {{std::move(rows)}};
}

Law as_variable(const Variable& variable, bool is_correlated, Quantity& quantity) {
  quantity.weights = {variable.mean};
  if (variable.deviation == 0)
    return {};
  quantity.weights.push_back(variable.deviation);
  RandomFactor factor = RandomFactor::normal();
  factor.distribution = variable.distribution;
  if (!is_correlated && variable.distribution != "normal")
    factor.quantile = [variable](double p) { return (variable.quantile(p) - variable.mean) / variable.deviation; };
  return {{factor}};
}

/// The numbers of the quantities that are correlated with another. A constant is with none.
std::vector<std::size_t> correlated_ones(const GivenPhysics& physics) {
  std::vector<std::size_t> members;
  for (const Correlation& pair : physics.correlations)
    if (std::ranges::all_of(pair.quantities,
                            [&](std::size_t q) { return physics.quantities[q].variable.deviation > 0; }))
      members.insert(members.end(), pair.quantities.begin(), pair.quantities.end());
  std::ranges::sort(members);
  members.erase(std::unique(members.begin(), members.end()), members.end());
  return members;
}

void correlate(const GivenPhysics& physics, const std::vector<std::size_t>& members, JointLaw& joint,
               Quantities& quantities) {
  std::vector<Variable> variables;
  std::vector<std::string> names;
  std::vector<std::size_t> places;
  Block correlations(members.size(), members.size());
  for (const std::size_t q : members) {
    correlations(names.size(), names.size()) = 1;
    variables.push_back(physics.quantities[q].variable);
    names.push_back(physics.quantities[q].name);
    places.push_back(quantities.all[q].places[1]);
  }
  for (const Correlation& pair : physics.correlations) {
    const std::size_t i = std::ranges::find(members, pair.quantities[0]) - members.begin();
    const std::size_t j = std::ranges::find(members, pair.quantities[1]) - members.begin();
    if (std::max(i, j) < members.size())
      correlations(i, j) = correlations(j, i) = pair.value;
  }
  const Copula copula(variables, names, correlations, physics.correlations[0].origin);
  if (!copula.is_linear()) {
    joint.copula = copula;
    joint.correlated = places;
    return;
  }
  // The law then stays that of independent normal variables, as the sampler exact needs.
  for (std::size_t i = 0; i < members.size(); ++i) {
    Quantity& quantity = quantities.all[members[i]];
    quantity.places.resize(1);
    quantity.weights.resize(1);
    for (std::size_t j = 0; j < members.size(); ++j) {
      quantity.places.push_back(places[j]);
      quantity.weights.push_back(variables[i].deviation * copula.mix()(i, j));
    }
  }
}

/// Tables of one length are often columns of the same observations, whose rows must then stay together.
void warn_of_parted_rows(const GivenPhysics& physics, const std::vector<StateLaw>& laws) {
  const std::size_t states = physics.states.size();
  const auto rows_of = [&](std::size_t i) { // A list of values has no name for its rows.
    const std::vector<RandomFactor>& factors = laws[i].law.factors;
    return factors.size() == 1 && (i < states || laws[i].name) ? factors[0].table.rows() : 0;
  };
  const auto place_of = [&](std::size_t i) {
    return i < states ? "states." + std::to_string(i) + ".load" : "random." + physics.quantities[i - states].name;
  };
  for (std::size_t j = 0; j < laws.size(); ++j)
    for (std::size_t i = 0; i < j && rows_of(j) > 1; ++i) {
      const auto& [first, second] = std::tie(laws[i].name, laws[j].name);
      const bool is_settled =
          first && second && (first->text == second->text || (!first->is_implied && !second->is_implied));
      if (rows_of(i) == rows_of(j) && !is_settled)
        return warn(place_of(i) + " and " + place_of(j) + " both have " + std::to_string(rows_of(j)) +
                    " rows, which are drawn independently. If they are the same observations, give both the same "
                    "random_vector, and if not, different ones.");
    }
}

} // namespace

RandomLoad load_of(const Loaded<StochasticModel>& model, const Mesh& mesh) {
  RandomLoad load = model.call(&StochasticModel::discretize, mesh);
  if (!load.fields)
    model.fail("gave no fields.");
  for (const RandomFactor& factor : load.law.factors)
    if (factor.is_table() &&
        (factor.table.rows() != factor.probabilities.size() || !is_distribution(factor.probabilities)))
      model.fail("gave a table of the wrong size, or whose probabilities are not positive with sum 1.");
  load.fields = attributed(load.fields, model, mesh.corners(), load.law.size());
  if (load.integrals.empty())
    load.integrals = integrate_against_hats(mesh, load.law.size(), load.fields);
  const Block& sources = load.integrals;
  if (sources.rows() != mesh.nodes.size() || sources.columns() != load.law.size())
    model.fail("gave integrals of the wrong size: they need a row a node, and law.size() columns.");
  if (load.interpolated &&
      (load.interpolated->rows() != sources.rows() || load.interpolated->columns() != sources.columns()))
    model.fail("gave interpolated fields of the wrong size: they need a row a node, and law.size() columns.");
  if (!load.squares.empty() && (load.squares.rows() != sources.rows() || load.squares.columns() != sources.columns()))
    model.fail("gave squares of the wrong size: they need a row a node, and law.size() columns.");
  if (!all_finite(sources))
    model.fail("gave a load with NaN or infinity.");
  return load;
}

std::vector<double> totals_of(const RandomLoad& load, const Mesh& mesh) {
  std::vector<double> totals(load.integrals.columns());
  for (std::size_t n = 0; n < load.integrals.rows(); ++n)
    std::transform(totals.begin(), totals.end(), load.integrals.row(n), totals.begin(), std::plus());
  mesh.ranks->sum(totals);
  return totals;
}

void warn_of_unseen_values(const Quantities& quantities, const Samples& samples) {
  constexpr std::size_t most_values = 16; // A longer table stands for a continuous law.
  for (const Quantity& quantity : quantities.all) {
    std::set<double> unseen(quantity.levels.begin(), quantity.levels.end());
    if (unseen.size() > most_values)
      continue;
    for (std::size_t s = 0; s < samples.z.rows() && !unseen.empty(); ++s)
      unseen.erase(quantity.value(samples.z.row(s)));
    if (!unseen.empty())
      warn("no sample has " + quantity.name + " = " + show(*unseen.begin()) +
           ", so the risk leaves that case out. Raise sampler.samples until it occurs several times.");
  }
}

JointLaw join_quantities(const GivenPhysics& physics, const Mesh& mesh, std::vector<StateLaw> laws,
                         Quantities& quantities) {
  const std::size_t states = laws.size();
  const std::vector<std::size_t> members = correlated_ones(physics);
  std::vector<Law> own(physics.quantities.size());
  quantities.all.resize(own.size());
  for (std::size_t q = 0; q < own.size(); ++q) {
    const GivenQuantity& given = physics.quantities[q];
    Quantity& quantity = quantities.all[q];
    quantity.name = given.name;
    if (given.model)
      own[q] = as_field(*given.model, mesh, quantity);
    else
      own[q] = given.table ? as_column(*given.table, quantity)
                           : as_variable(given.variable, std::ranges::count(members, q) > 0, quantity);
    laws.push_back({own[q], given.vector});
  }
  warn_of_parted_rows(physics, laws);
  JointLaw joint = join_laws(laws);
  for (std::size_t q = 0; q < own.size(); ++q)
    quantities.all[q].places = joint.coefficients[states + q];
  joint.coefficients.resize(states);
  if (!members.empty())
    correlate(physics, members, joint, quantities);
  return joint;
}

} // namespace rodeo
