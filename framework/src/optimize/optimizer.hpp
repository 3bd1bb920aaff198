#pragma once

#include "optimize/trials.hpp"

#include <rodeo/result.hpp>

namespace rodeo {

std::string status_name(Status status);

struct StoppingRule {
  std::size_t iterations = 0;
  double tolerance = 0; ///< on the optimality; 0 never stops early
};

/// The estimated size of the risk's error from the mesh.
using ErrorEstimator = std::function<double(const Design&, const Evaluation&)>;

/// The loop of the paper's algorithm. The run's context can stop it between any two solves.
class Optimizer {
public:
  using Observer = std::function<void(const RunState&)>;

  Optimizer(const DiscreteProblem& problem, Evaluator& evaluator, StoppingRule stop, ErrorEstimator estimate = {})
      : problem_(problem), evaluator_(evaluator), merit_(problem, evaluator), stop_(stop),
        estimate_(std::move(estimate)) {}

  /// Iteration 0.
  RunState start(Design design);
  /// Completes what a checkpoint holds, from iteration 1 on.
  RunState resume(RunState state);

  /// Moves the design onto the space's new volume, as the next iteration. After a small change it goes on as before.
  void start_stage(RunState& state, bool is_far);

  /// Iterates until a stopping rule holds. `observe` sees each iterate, the first included.
  /// A `rough_tolerance` replaces the rule's if it is larger.
  Status run(
      RunState& state, const Observer& observe = [](const RunState&) {}, double rough_tolerance = 0);

  /// Why the run has the status `failed`.
  const std::string& failure() const { return failure_; }

private:
  Status iterate(RunState& state, const Observer& observe);
  Linearisation linearise(RunState& state);
  bool narrow_smoothing(RunState& state);
  std::optional<Status> verdict(RunState& state) const;
  double mesh_error(RunState& state) const;
  bool make_start(RunState& state, Linearisation& here);
  bool update(RunState& state, Linearisation& here);
  bool move(RunState& state, Trials& trials);
  bool survives(const std::function<void()>& work);
  void record(RunState& state, const std::string& step);

  const DiscreteProblem& problem_;
  Evaluator& evaluator_;
  Merit merit_;
  StoppingRule stop_;
  ErrorEstimator estimate_;
  double tolerance_ = 0; // of the present run()
  std::string failure_;
  std::size_t solves_recorded_ = 0;
  std::size_t trials_recorded_ = 0;
};

} // namespace rodeo
