#pragma once

#include <rodeo/fem.hpp>
#include <rodeo/law.hpp>
#include <rodeo/plugin.hpp>

namespace rodeo {

/// A load that is affine in a random vector: f = f_0 + Σ ξ_j f_j.
struct RandomLoad {
  Law law;
  /// The fields f_0, f_1, ...: law.size() columns. It may refer to the mesh and the model, which outlive it.
  Integrand fields;
  /// ∫ f_j φ_i, if the model knows better than quadrature of `fields`; otherwise empty.
  Block integrals;

  /// For the report, if the modes cut a longer series short: the variance of each, and that of the whole series.
  std::vector<double> spectrum;
  double total_variance = 0;

  /// If smooth fields are interpolated between the nodes, their values there, so that `mesh_error` can count what that
  /// loses. It has a row a node and law.size() columns, with zeros for a field that is not interpolated.
  std::shared_ptr<const Block> interpolated = {};

  /// Whether a field is far from linear inside one of this rank's cells, as where it jumps. `certify` then gives no
  /// bounds.
  bool is_rough = false;
  /// If a source may be narrower than the cells, ∫ f_j² φ_i, from which `mesh_error` tells its width. Otherwise empty.
  /// All ranks must agree on which.
  Block squares = {};

  /// If the model had to guess how far its sources reach: this rank's cells that it chose, and the warning for where
  /// those are of several materials. All ranks must give the same text.
  std::vector<Id> guessed_cells = {};
  std::string if_in_several_materials = {};
};

/// Formulas in x, y, z as the fields f_0, f_1, ... of a load, whose law is left to fill in. Their integrals are right
/// even where they jump inside cells or are narrower than those. Every rank must call.
RandomLoad formula_load(const Mesh& mesh, const std::vector<Formula>& formulas);

class StochasticModel : public Plugin {
public:
  static constexpr Kind kind = Kind::model;

  /// Every rank calls this once with its own part of the mesh, and must arrive at the same law.
  virtual RandomLoad discretize(const Mesh& mesh) const = 0;

  /// A lower bound on the number of modes f_1, f_2, ..., so that a run too large for memory is refused early.
  virtual std::size_t expected_modes() const { return 0; }
};

} // namespace rodeo
