#pragma once

#include "optimize/optimizer.hpp"

// Designs that the kernel finds by solving an easier problem, where the updater's small steps would lock or stall.
// Each gives nothing if the run is stopped meanwhile.

namespace rodeo {

struct Detour {
  std::vector<Design> designs;
  std::size_t trials = 0; ///< the designs evaluated on the way
};

/// At high contrast a laminate's direction and the flux through it hold each other in place. So the flux is first
/// found with the arithmetic mean, which has no direction, and the laminates are then laid along it.
std::optional<Detour> relaxed_start(const DiscreteProblem& problem, Evaluator& evaluator, const RunState& state);

/// For an objective unlike an energy. It scales all conductivities alike for as long as that helps. Gradient steps
/// would change them only along the flux, and leave a contrast across it that later steps must undo.
std::optional<Detour> scaled_start(const DiscreteProblem& problem, Evaluator& evaluator, const RunState& state);

/// The design `reach` times as far beyond `to` as that is from `from`, on the volume and in K(θ).
Design extrapolated(const DesignSpace& space, const Design& from, const Design& to, double reach);

/// A risk such as `var` sees only the outcomes near one loss, and a step that helps those puts others in their place.
/// This gives the designs for the mean and for CVaR beyond that loss, which see them all.
std::optional<Detour> convex_guides(const DiscreteProblem& problem, Evaluator& evaluator, const RunState& state,
                                    const CvarFactory& cvar_at);

} // namespace rodeo
