#pragma once

#include "evaluate/evaluator.hpp"

#include <rodeo/options.hpp>

namespace rodeo {

/// A volume that a search for the least material has tried, with the risk that it reached there.
struct Stage {
  double alpha_fraction = 0;
  double risk = 0;
};

/// What an updater keeps between iterations; see UpdateRequest.
struct UpdaterMemory {
  std::vector<double> numbers;
  std::vector<Block> arrays;
};

/// All that the rest of a run depends on.
struct RunState {
  Design design;
  Evaluation evaluation;                  ///< with the smoothing of the merit function
  std::optional<Sensitivity> sensitivity; ///< of that evaluation, once it is known
  std::vector<Iteration> history;         ///< the last row is that of `design`
  std::vector<std::string> steps;         ///< who made the design of each row
  UpdaterMemory memory;

  // The rest of the merit function; see Merit.
  bool wants_conduction = false; ///< as one of its sensitivities so far has
  bool is_like_energy = true;    ///< as all of them have been; see UpdateRequest
  bool may_use_tiles = true;
  bool is_on_tiles = false;
  double scale = 0;                 ///< how strongly the objective depended on the design when the rest was last set
  double curvature = 0;             ///< see Merit::curvature; 0 for an objective like an energy
  Block penalty;                    ///< the weights of the MeshPenalty; empty without one
  std::optional<double> mesh_error; ///< of the risk, relative to the scale, once it was needed

  std::vector<Stage> stages;   ///< before the present one; the first two are the pure designs
  std::size_t stage_start = 0; ///< the iteration at which the volume last changed
  bool is_rough = false;       ///< whether this stage may end early
  bool starts_afresh = true;   ///< whether it began far from its optimum, as the first does

  /// Whether the design must move onto tiles before an updater sees it.
  bool is_off_tiles() const { return wants_conduction && may_use_tiles && !is_on_tiles; }
  std::size_t iteration() const { return history.size() - 1; }
  std::size_t steps_in_stage() const { return iteration() - stage_start; }
};

} // namespace rodeo
