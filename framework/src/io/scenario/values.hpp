#pragma once

#include "fem/conditions.hpp"
#include "optimize/initial_design.hpp"
#include "optimize/least_material.hpp"
#include "random/joint_law.hpp"

#include <rodeo/parameters.hpp>

// Blocks of a checked scenario, as the values that the numerical folders take.

namespace rodeo {

inline Origin origin_of(const Parameters& key) { return {key.place()}; }

/// x, y, z and the names of `random`: the variables of the formulas that may be random.
std::vector<std::string> variables_of(const Parameters& scenario);

Surroundings read_surroundings(const Parameters& state, const std::vector<std::string>& variables);
std::optional<VectorName> read_vector_name(const Parameters& state);
Selection read_selection(const Parameters& block);
/// All that is decided at the centres of cells or facets: each `where`, and each condition in a conductivity.
std::vector<Selection> selections_by_formula(const Parameters& scenario);
Hold read_hold(const Parameters& entry, const std::vector<std::string>& variables);
std::optional<RiskLimit> read_risk_limit(const Parameters& scenario);
StoppingRule read_stopping_rule(const Parameters& stop);
Aids read_aids(const Parameters& root);

/// The tail that the risk's `tail` or `confidence` gives, or else 0.1.
double reported_tail(const Parameters& risk);
/// Whether a formula of the loads or the objective can jump, or cells are held.
bool has_jumps(const Parameters& scenario);

} // namespace rodeo
