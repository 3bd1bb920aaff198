#pragma once

#include "analysis/loss_profile.hpp"
#include "analysis/parts/manufacture.hpp"
#include "io/scenario/checked_scenario.hpp"

#include <rodeo/options.hpp>

namespace rodeo {

/// The ranks, from the scenario's solver, which gets its default here. Throws InputError if it cannot share the work.
std::shared_ptr<const Ranks> join_ranks(CheckedScenario& scenario, const Communicator& communicator);

/// Those of a Communicator's handle, or else all that were launched. Null if Rodeo was built without MPI.
std::shared_ptr<const Ranks> mpi_ranks(std::optional<int> handle = {});

/// Makes a scenario ready to compute, and finds the bad input that checking its keys cannot.
/// The scenario gets the defaults that depend on the problem. A given mesh takes the place of its own.
std::unique_ptr<DiscreteProblem> set_up(CheckedScenario& scenario,
                                        const std::shared_ptr<const Ranks>& ranks = std::make_shared<Ranks>(),
                                        std::optional<Mesh> given_mesh = {});
/// For a serial problem whose scenario is not needed afterwards.
inline std::unique_ptr<DiscreteProblem> set_up_copy(CheckedScenario scenario) { return set_up(scenario); }

Loaded<RiskMeasure> cvar_at(const Registry& registry, double tail);
/// For the flux of `certify`, whose matrix has no geometric hierarchy: a factorisation where that is small enough.
Loaded<StateSolver> flux_solver(const CheckedScenario& scenario, const Mesh& mesh);

Profiler profiler_for(const CheckedScenario& scenario, const DiscreteProblem& problem);
/// The same problem on one rank, and on another mesh of its body; by default its own, refined once.
std::unique_ptr<DiscreteProblem> remeshed(const CheckedScenario& scenario, std::optional<Mesh> mesh = {});
/// For a scenario with `manufacture`. It refers to the scenario.
PartRequest part_request(const CheckedScenario& scenario, const Mesh& composite);

} // namespace rodeo
