#include "evaluate/random/affine.hpp"

#include "base/formula/expression.hpp"

#include <algorithm>

namespace rodeo {
namespace {

/// `narrow` may have fewer columns, or be empty.
void add_columns(const Block& narrow, Block& sum) {
  for (std::size_t i = 0; i < narrow.rows(); ++i)
    std::transform(narrow.row(i), narrow.row(i + 1), sum.row(i), sum.row(i), std::plus());
}

/// Either may be empty.
Block sum_of(Block wide, const Block& narrow, std::size_t columns) {
  if (wide.empty())
    wide = Block(narrow.rows(), columns);
  add_columns(narrow, wide);
  return wide;
}

Integrand sum_of(Integrand wide, Integrand narrow) {
  return [wide = std::move(wide), narrow = std::move(narrow)](Span<const Id> cells) {
    Block values = wide(cells);
    add_columns(narrow(cells), values);
    return values;
  };
}

/// Only the terms without a field can be integrated along their jumps.
RandomLoad load_of_modes(const Formula& formula, const Block& modes, const Quantities& quantities, const Mesh& mesh) {
  std::vector<Formula> with_fields(modes.rows());
  std::vector<Formula> plain(modes.rows());
  for (std::size_t k = 0; k < modes.rows(); ++k) {
    const Formula term = quantities.in_mode(formula, modes.row(k));
    (uses_names(term) ? with_fields : plain)[k] = term;
  }
  const bool splits_mean =
      uses_names(with_fields[0]) && std::ranges::all_of(quantities.used_by(with_fields[0]), &Quantity::is_random);
  const Formula split_off = splits_mean ? quantities.without_fields(with_fields[0], modes.row(0), 0) : Formula();
  plain[0] = splits_mean ? split_off : plain[0];
  RandomLoad load = formula_load(mesh, plain);
  if (std::ranges::none_of(with_fields, uses_names))
    return load;
  const Integrand rest = [&mesh, &quantities, with_fields, modes, split_off](Span<const Id> cells) {
    Block values = quantities.values(with_fields, modes, mesh, cells);
    const std::vector<double> counted = field_values(split_off, quadrature_points(mesh, cells));
    for (std::size_t p = 0; p < counted.size(); ++p)
      values(p, 0) -= counted[p];
    return values;
  };
  add_columns(integrate_against_hats(mesh, modes.rows(), rest), load.integrals);
  load.fields = sum_of(load.fields, rest);
  for (std::size_t k = 0; k < modes.rows(); ++k)
    quantities.add_detail(with_fields[k], modes.row(k), true, load, k);
  for (const Quantity* used : quantities.used_by(formula))
    load.is_rough = load.is_rough || (used->field && used->field->model().is_rough);
  return load;
}

} // namespace

void add_places(const Quantities& quantities, Span<const Formula> formulas, std::vector<std::size_t>& places) {
  for (const Formula& formula : formulas)
    for (const Quantity* used : quantities.used_by(formula))
      for (const std::size_t place : used->places)
        if (std::ranges::count(places, place) == 0)
          places.push_back(place);
}

void add_to_load(RandomLoad& load, const Formula& formula, const Block& modes, const Quantities& quantities,
                 const Mesh& mesh) {
  RandomLoad added = load_of_modes(formula, modes, quantities, mesh);
  add_columns(load.integrals, added.integrals);
  load.integrals = std::move(added.integrals);
  load.fields = load.fields ? sum_of(added.fields, load.fields) : added.fields;
  load.is_rough = load.is_rough || added.is_rough;
  load.squares = sum_of(std::move(added.squares), load.squares, modes.rows());
  if (load.interpolated || added.interpolated)
    load.interpolated = std::make_shared<Block>(sum_of(added.interpolated ? *added.interpolated : Block(),
                                                       load.interpolated ? *load.interpolated : Block(), modes.rows()));
}

std::vector<BoundaryData> boundary_modes(const Surroundings& surroundings, const Block& modes,
                                         const Quantities& quantities, const Mesh& mesh, const Assembler& assembler) {
  std::vector<std::size_t> places{0};
  add_places(quantities, formulas_of(surroundings), places);
  std::vector<BoundaryData> boundary;
  for (std::size_t k = 0; k < modes.rows(); ++k)
    if (std::ranges::any_of(places, [&](std::size_t place) { return modes(k, place) == 1; })) {
      BoundaryData& data = boundary.emplace_back(BoundaryData{k, quantities.in_mode(surroundings, modes.row(k)), {}});
      data.conditions = discretize(data.surroundings, mesh, assembler);
      if (k > 0) // It is that of the mean.
        data.conditions.exchange = std::vector<double>();
    }
  return boundary;
}

} // namespace rodeo
