#pragma once

#include "optimize/kinks.hpp"

#include <rodeo/result.hpp>

namespace rodeo {

class Trials;

/// How a run keeps its design from fitting the mesh.
enum class Resolution {
  cells,        ///< There is no need, as for a maximised energy.
  tiles,        ///< The design is the same throughout each tile.
  watched_cells ///< It was given a design that tiles cannot match, so the mesh's error is estimated at every step.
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
  bool is_like_energy = true; ///< as all its sensitivities so far have been; see UpdateRequest
  bool was_guided = false;    ///< see convex_guides()
  /// The objective plus its error from the mesh when that was last estimated, and the length of the history then.
  double judged_objective = 0;
  std::size_t judged_at = 0;
  Design anchor;    ///< where the present drift began, or empty; see Trials::follow_drift
  double reach = 1; ///< how far to follow it

  std::size_t iteration() const { return history.size() - 1; }
};

std::string status_name(Status status);

struct StoppingRule {
  std::size_t iterations = 0;
  double tolerance = 0; ///< on the optimality; 0 never stops early
};

using CvarFactory = std::function<Loaded<RiskMeasure>(double tail)>;

/// What the loop can use of the layers after it. Either may be left empty.
struct Aids {
  CvarFactory cvar_at;
  /// How much higher the risk would be if the states were solved exactly, as an estimate.
  std::function<double(const Design&, const Evaluation&)> mesh_error;
};

/// The loop of the paper's algorithm. The run's context can stop it between any two solves.
class Optimizer {
public:
  using Observer = std::function<void(const RunState&)>;

  Optimizer(const DiscreteProblem& problem, Evaluator& evaluator, StoppingRule stop, Aids aids = {})
      : problem_(problem), evaluator_(evaluator), stop_(stop), aids_(std::move(aids)) {}

  /// Iteration 0.
  RunState start(Design design);
  /// Completes what a checkpoint holds, from iteration 1 on.
  RunState resume(RunState state);

  /// Iterates until a stopping rule holds. `observe` sees each iterate, the first included.
  Status run(
      RunState& state, const Observer& observe = [](const RunState&) {});
  /// Why the run has the status `failed`.
  const std::string& failure() const { return failure_; }

private:
  bool survives(const std::function<void()>& work);
  Sensitivity differentiate(const RunState& state);
  bool only_fits_mesh(RunState& state) const;
  void choose_resolution(RunState& state, Sensitivity& sensitivity);
  bool gains_from_tiles(const RunState& state, const Trials& trials) const;
  void keep_to_tiles(const RunState& state);
  void try_designs(RunState& state, Direction& direction, Trials& trials);
  Direction find_direction(RunState& state);
  std::optional<Status> verdict(const RunState& state) const;
  bool is_optimal(const RunState& state) const;
  void cross_kink(RunState& state, Direction& direction, Trials& trials);
  void advance(RunState& state, Trials& trials);
  void record(RunState& state, std::size_t trials);

  const DiscreteProblem& problem_;
  Evaluator& evaluator_;
  StoppingRule stop_;
  Aids aids_;
  bool is_off_tiles_ = false; // The run keeps to tiles, and the design that it was given does not.
  bool is_settled_on_cells_ = false;
  std::string failure_;
  std::size_t solves_recorded_ = 0;
};

} // namespace rodeo
