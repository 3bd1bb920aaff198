#pragma once

#include "evaluate/evaluator.hpp"

#include <rodeo/options.hpp>

namespace rodeo {

/// How a run keeps its design from fitting the mesh. Checkpoints store these by number.
enum class Resolution {
  cells,        ///< There is no need, as for a maximised energy.
  tiles,        ///< The design is the same throughout each tile.
  watched_cells ///< It was given a design that tiles cannot match, so the mesh's error is estimated at every step.
};

/// A volume that a search for the least material has tried, with the risk that it reached there.
struct Stage {
  double alpha_fraction = 0;
  double risk = 0;
};

/// All that the rest of a run depends on.
struct RunState {
  Design design;
  Evaluation evaluation;
  std::vector<Iteration> history; ///< the last row is that of `design`
  std::vector<double> memory;     ///< the updater's
  double first_scale = 0;         ///< LocalOptimum::scale of the initial design
  bool stalled = false;

  Resolution resolution = Resolution::cells;
  /// The objective plus its error from the mesh when that was last estimated, and the length of the history then.
  double judged_objective = 0;
  std::size_t judged_at = 0;

  bool is_like_energy = true; ///< as all its sensitivities so far have been; see UpdateRequest
  bool was_guided = false;    ///< see convex_guides()
  Design anchor;              ///< where the present drift began, or empty; see Trials::follow_drift
  double reach = 1;           ///< how far to follow it

  double smoothing = 0; ///< of a peak's derivative; see Weighting

  std::vector<Stage> stages;   ///< before the present one; the first two are the pure designs
  std::size_t stage_start = 0; ///< the iteration at which the volume last changed
  bool is_rough = false;       ///< whether this stage may end early
  bool starts_afresh = true;   ///< whether it began far from its optimum, as the first does

  std::size_t iteration() const { return history.size() - 1; }
  std::size_t steps_in_stage() const { return iteration() - stage_start; }
};

} // namespace rodeo
