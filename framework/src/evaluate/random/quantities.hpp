#pragma once

#include "evaluate/random/field_modes.hpp"

#include <rodeo/error.hpp>

namespace rodeo {

/// One name of the scenario's `random`: a variable, or a field Σ z[places[k]] mode_k.
struct Quantity {
  std::string name;
  std::vector<std::size_t> places; ///< in z; the first is 0
  std::vector<double> weights;     ///< what each place adds to value()
  std::vector<double> levels;      ///< ascending, if it has finitely many values
  std::optional<FieldModes> field;

  bool is_random() const { return places.size() > 1; }
  /// In the outcome z. For a field, its mean over the body.
  double value(const double* z) const;
};

/// Turns formulas that use the names into formulas for one outcome, or for one mode. Those keep only the names of
/// fields.
class Quantities {
public:
  std::vector<Quantity> all;

  /// The numbers of the random ones among a formula's variables.
  std::vector<std::size_t> random_variables() const;
  bool is_random(const Formula& formula) const { return formula.degree(random_variables()) != 0; }
  bool is_affine(const Formula& formula) const { return formula.degree(random_variables()).value_or(2) <= 1; }
  std::vector<const Quantity*> used_by(const Formula& formula) const;
  bool uses_field(const Formula& formula) const;

  Formula in_outcome(const Formula& formula, const double* z) const;
  Surroundings in_outcome(Surroundings surroundings, const double* z) const;
  /// Also with each field replaced by its mean over the body, times `share`.
  Formula without_fields(const Formula& formula, const double* z, double share) const;

  /// For an affine formula, what it gains with `z`, the unit vector of one place. Place 0 gives the constant part.
  Formula in_mode(const Formula& formula, const double* z) const;
  /// Transfer and absorption, which must not be random, stay as they are.
  Surroundings in_mode(Surroundings surroundings, const double* z) const;

  /// A row a point and a column a formula, each with the fields of its row of z. `modes_at` gives a field's modes
  /// there.
  Block values(Span<const Formula> formulas, const Block& z, Span<const Point> points,
               const std::function<Block(std::size_t quantity)>& modes_at) const;
  /// The same at the quadrature points of some cells.
  Block values(Span<const Formula> formulas, const Block& z, const Mesh& mesh, Span<const Id> cells) const;

  /// Where the formula has a constant multiple of a field, adds to a column of `load` what that field's model knows
  /// beyond its values: its exact integrals and, if it is `for_mesh_error`, what add_error_data() does.
  void add_detail(const Formula& formula, const double* z, bool for_mesh_error, RandomLoad& load,
                  std::size_t column) const;

  /// Rethrows the fault of an outcome, with the values in the formulas that caused it.
  [[noreturn]] void blame(const InputError& fault, Span<const Formula> formulas, const double* z) const;

private:
  void add_fields(Surroundings& surroundings, const double* z) const;
};

/// Calls body(formula, whether it is part of the matrix) for all that may be random.
template <class Given, class Body> void for_each_formula(Given& surroundings, const Body& body) {
  for (auto& condition : surroundings.boundary) {
    body(condition.data, condition.type == BoundaryCondition::Type::transfer);
    body(condition.ambient, false);
  }
  if (surroundings.absorption)
    body(*surroundings.absorption, true);
  body(surroundings.ambient, false);
}

inline std::vector<Formula> formulas_of(const Surroundings& surroundings) {
  std::vector<Formula> formulas;
  for_each_formula(surroundings, [&](const Formula& formula, bool /*is_in_matrix*/) { formulas.push_back(formula); });
  return formulas;
}

/// Adds the squares and the interpolated part of a combination of modes to a column of `load`, which has its integrals.
void add_error_data(const RandomLoad& modes, const Block& weights, RandomLoad& load, std::size_t column);

/// Rows of z that have a 1 at one of `places` each.
Block unit_vectors(Span<const std::size_t> places, std::size_t size);

} // namespace rodeo
