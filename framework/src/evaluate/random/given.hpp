#pragma once

#include "base/loaded.hpp"
#include "fem/conditions.hpp"
#include "fem/selection.hpp"
#include "random/joint_law.hpp"

#include <rodeo/stochastic_model.hpp>

// What a scenario says of its states and its named quantities, before it meets the mesh.

namespace rodeo {

/// A field if it has a model, a column of a table if it has that, and otherwise `variable`.
struct GivenQuantity {
  std::string name;
  Variable variable;
  std::optional<RandomFactor> table;
  std::optional<Loaded<StochasticModel>> model;
  std::optional<VectorName> vector; ///< what reads the same table shares its rows
};

struct Correlation {
  std::array<std::size_t, 2> quantities;
  double value;
  Origin origin;
};

/// Its load is the sum of a model's and a formula.
struct GivenState {
  std::optional<Loaded<StochasticModel>> model;
  std::optional<Formula> load;
  Surroundings surroundings;
  std::optional<VectorName> vector;
};

/// The conductivity of a third material that uses names.
struct GivenMaterial {
  Selection cells;
  std::vector<Formula> conductivity; ///< one, or one an axis
};

struct GivenPhysics {
  std::vector<GivenQuantity> quantities;
  std::vector<Correlation> correlations;
  std::vector<GivenState> states;
  std::optional<Formula> factor;
  std::vector<GivenMaterial> materials;
};

} // namespace rodeo
