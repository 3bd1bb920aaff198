#pragma once

#include "optimize/detours.hpp"

namespace rodeo {

/// The designs that are tried in one iteration. It keeps the best, and leaves the state alone until move_to_best().
class Trials {
public:
  Trials(const DiscreteProblem& problem, Evaluator& evaluator, RunState& state, Direction& direction)
      : problem_(problem), evaluator_(evaluator), state_(state), direction_(direction), memory_(state.memory) {}

  /// Lets the updater try designs along the direction.
  void ask_updater();
  /// Tries the designs that a detour finds.
  void take(const std::function<std::optional<Detour>()>& detour);
  /// Tries the present design's mean on tiles. The best trial then wins even if the present design looks better,
  /// since that may be the mesh's doing.
  void leave_cells_for_tiles();
  /// Forgets the trials so far, apart from their count.
  void start_afresh();
  void forget_step_lengths() { memory_.clear(); }
  /// Gradient steps zigzag along a narrow valley, but over several of them the design drifts down it. Every few
  /// iterations, this follows that drift beyond the best trial.
  void follow_drift();
  /// Tries designs for blend_subgradients(). Returns whether the direction has changed.
  bool blend_direction();

  std::size_t count() const { return count_; }
  /// By how much the best one lowers the objective; 0 if there is none.
  double decrease() const { return best_ ? state_.evaluation.objective - best_->objective : 0; }
  bool has_best() const { return best_.has_value(); }
  const Design& best_design() const { return best_design_ ? *best_design_ : direction_.optimum.design; }
  const Evaluation& best_evaluation() const { return *best_; }
  bool were_interrupted() const { return interrupted_; }

  /// Marks the state as stalled if no trial was better.
  void move_to_best();

private:
  double consider(const Design& trial);
  Evaluation solve(const Design& trial);
  void require_admissible(const Design& trial) const;
  void until_stopped(const std::function<void()>& search);

  const DiscreteProblem& problem_;
  Evaluator& evaluator_;
  RunState& state_;
  Direction& direction_;
  std::vector<double> memory_;
  std::optional<Evaluation> best_;
  std::optional<Design> best_design_; // empty for the direction's local optimum, which need not be copied
  std::size_t count_ = 0;
  std::size_t failures_ = 0;
  double reach_ = state_.reach;
  double to_beat_ = state_.evaluation.objective;
  bool interrupted_ = false;
};

} // namespace rodeo
