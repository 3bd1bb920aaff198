#include "evaluate/random/route.hpp"

#include "base/formula/expression.hpp"
#include "evaluate/random/quantities.hpp"

namespace rodeo {
namespace {

/// From `file: key: "formula"` to `key = "formula"`.
std::string without_file(const std::string& description) {
  const std::size_t key_end = description.rfind(": \"");
  const std::size_t file_end = description.rfind(": ", key_end - 1);
  return file_end < key_end && key_end != std::string::npos
             ? description.substr(file_end + 2, key_end - file_end - 2) + " = " + description.substr(key_end + 2)
             : description;
}

} // namespace

std::string Route::name() const {
  return std::array{"modes", "shared_matrix", "matrix_per_sample"}.at(static_cast<std::size_t>(kind));
}

std::string Route::describe() const {
  if (kind == Kind::modes)
    return "All randomness is affine in the loads and boundary data, so the solves do not grow with the samples.";
  return kind == Kind::shared_matrix
             ? "Each sample takes a solve, with one matrix for all, because " + cause +
                   " is not affine in what is random."
             : "Each sample takes a solve with a matrix of its own, because " + cause + " is random.";
}

Route choose_route(const GivenPhysics& physics, const std::vector<std::size_t>& random) {
  Route route;
  const auto consider = [&](const Formula& formula, bool is_in_matrix) {
    const Route::Kind needed = is_in_matrix ? Route::Kind::matrix_per_sample : Route::Kind::shared_matrix;
    if (formula.degree(random).value_or(2) > (is_in_matrix ? 0 : 1) && needed > route.kind)
      route = {needed, without_file(formula.describe())};
  };
  consider(physics.factor.value_or(Formula(1)), true);
  for (const GivenMaterial& material : physics.materials)
    for (const Formula& axis : material.conductivity)
      consider(axis, true);
  for (const GivenState& state : physics.states) {
    consider(state.load.value_or(Formula()), false);
    for_each_formula(state.surroundings, consider);
  }
  return route;
}

Route foresee_route(const GivenPhysics& physics) {
  std::vector<std::size_t> random;
  for (std::size_t q = 0; q < physics.quantities.size(); ++q)
    if (const GivenQuantity& given = physics.quantities[q]; given.model || given.table || given.variable.deviation > 0)
      random.push_back(first_name + q);
  return choose_route(physics, random);
}

} // namespace rodeo
