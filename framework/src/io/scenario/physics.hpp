#pragma once

#include "evaluate/random/given.hpp"
#include "io/scenario/checked_scenario.hpp"

namespace rodeo {

/// The states, the named quantities and the materials that use them. It reads their tables and creates their models.
/// Throws InputError, also for a name that nothing uses.
GivenPhysics read_physics(const CheckedScenario& scenario);

} // namespace rodeo
