#pragma once

#include "evaluate/random/given.hpp"
#include "evaluate/random/quantities.hpp"

namespace rodeo {

/// A model's load, checked, and with its integrals. Every rank must call.
RandomLoad load_of(const Loaded<StochasticModel>& model, const Mesh& mesh);

/// ∫ f_j over the whole body, from the load's integrals. Every rank must call.
std::vector<double> totals_of(const RandomLoad& load, const Mesh& mesh);

/// Warns of a value of a discrete variable that no sample has. It may be the very failure that the user asks about.
void warn_of_unseen_values(const Quantities& quantities, const Samples& samples);

/// Puts the named quantities on the mesh, and joins their laws with those of the states' models. Every rank must call.
JointLaw join_quantities(const GivenPhysics& physics, const Mesh& mesh, std::vector<StateLaw> laws,
                         Quantities& quantities);

} // namespace rodeo
