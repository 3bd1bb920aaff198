#pragma once

#include "evaluate/random/given.hpp"
#include "evaluate/random/quantities.hpp"

namespace rodeo {

/// A model's load, checked, and with its integrals. Every rank must call.
RandomLoad load_of(const Loaded<StochasticModel>& model, const Mesh& mesh);

/// ∫ f_j over the whole body, from the load's integrals. Every rank must call.
std::vector<double> totals_of(const RandomLoad& load, const Mesh& mesh);

/// Puts the named quantities on the mesh, and joins their laws with those of the states' models. Every rank must call.
JointLaw join_quantities(const GivenPhysics& physics, const Mesh& mesh, std::vector<StateLaw> laws,
                         Quantities& quantities);

} // namespace rodeo
