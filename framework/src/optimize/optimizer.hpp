#pragma once

#include "optimize/kinks.hpp"
#include "optimize/mesh_guard.hpp"

#include <rodeo/result.hpp>

namespace rodeo {

std::string status_name(Status status);

struct StoppingRule {
  std::size_t iterations = 0;
  double tolerance = 0; ///< on the optimality; 0 never stops early
};

using CvarFactory = std::function<Loaded<RiskMeasure>(double tail)>;

/// What the loop can use of the layers after it. Either may be left empty.
struct Aids {
  CvarFactory cvar_at;
  ErrorEstimator mesh_error;
};

/// The loop of the paper's algorithm. The run's context can stop it between any two solves.
class Optimizer {
public:
  using Observer = std::function<void(const RunState&)>;

  Optimizer(const DiscreteProblem& problem, Evaluator& evaluator, StoppingRule stop, const Aids& aids = {})
      : problem_(problem), evaluator_(evaluator), stop_(stop), own_tolerance_(stop.tolerance), cvar_at_(aids.cvar_at),
        guard_(problem.space, evaluator, aids.mesh_error) {}

  /// Iteration 0.
  RunState start(Design design);
  /// Completes what a checkpoint holds, from iteration 1 on.
  RunState resume(RunState state);

  /// Moves the design onto the space's new volume, as the next iteration. A small change needs no detour.
  void start_stage(RunState& state, bool is_far);

  /// Iterates until a stopping rule holds. `observe` sees each iterate, the first included.
  /// A `rough_tolerance` replaces the rule's if it is larger.
  Status run(
      RunState& state, const Observer& observe = [](const RunState&) {}, double rough_tolerance = 0);

  /// Why the run has the status `failed`.
  const std::string& failure() const { return failure_; }

private:
  Status iterate(RunState& state, const Observer& observe);
  Direction find_direction(RunState& state);
  Sensitivity differentiate(const RunState& state);
  std::optional<Status> verdict(const RunState& state) const;
  bool is_optimal(const RunState& state) const;
  void try_designs(RunState& state, Direction& direction, Trials& trials);
  void get_past_block(RunState& state, Direction& direction, Trials& trials);
  void tighten(RunState& state, Direction& direction, Trials& trials);
  void advance(RunState& state, Trials& trials);
  void record(RunState& state, std::size_t trials);
  bool survives(const std::function<void()>& work);

  const DiscreteProblem& problem_;
  Evaluator& evaluator_;
  StoppingRule stop_;
  double own_tolerance_;
  CvarFactory cvar_at_;
  MeshGuard guard_;
  std::string failure_;
  std::size_t solves_recorded_ = 0;
};

} // namespace rodeo
