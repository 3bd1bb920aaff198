#pragma once

#include "optimize/kinks.hpp"

#include <rodeo/result.hpp>

namespace rodeo {

class Trials;

/// All that the rest of a run depends on.
struct RunState {
  Design design;
  Evaluation evaluation;
  std::vector<Iteration> history; ///< the last row is that of `design`
  std::vector<double> memory;     ///< the updater's
  double first_scale = 0;         ///< LocalOptimum::scale of the initial design
  bool stalled = false;

  std::size_t iteration() const { return history.size() - 1; }
};

std::string status_name(Status status);

struct StoppingRule {
  std::size_t iterations = 0;
  double tolerance = 0; ///< on the optimality; 0 never stops early
};

/// The loop of the paper's algorithm. The run's context can stop it between any two solves.
class Optimizer {
public:
  using Observer = std::function<void(const RunState&)>;

  Optimizer(const DiscreteProblem& problem, Evaluator& evaluator, StoppingRule stop)
      : problem_(problem), evaluator_(evaluator), stop_(stop) {}

  /// Iteration 0.
  RunState start(Design design);
  /// Completes what a checkpoint holds, from iteration 1 on.
  RunState resume(RunState state);

  /// Iterates until a stopping rule holds. `observe` sees each iterate, the first included.
  Status run(
      RunState& state, const Observer& observe = [](const RunState&) {});

private:
  Direction find_direction(RunState& state);
  std::optional<Status> verdict(const RunState& state) const;
  bool is_optimal(const RunState& state) const;
  bool is_blocked_by_kink(const RunState& state, const Direction& direction, const Trials& trials) const;
  void cross_kink(RunState& state, Direction& direction, Trials& trials);
  void advance(RunState& state, Trials& trials);
  void record(RunState& state, std::size_t trials);

  const DiscreteProblem& problem_;
  Evaluator& evaluator_;
  StoppingRule stop_;
  std::size_t solves_recorded_ = 0;
};

} // namespace rodeo
