#pragma once

#include "optimize/optimizer.hpp"

namespace rodeo {

/// The designs that are tried in one iteration. It keeps the best, and leaves the state alone until move_to_best().
class Trials {
public:
  Trials(const DiscreteProblem& problem, Evaluator& evaluator, RunState& state, Direction& direction)
      : problem_(problem), evaluator_(evaluator), state_(state), direction_(direction), memory_(state.memory) {}

  /// Lets the updater try designs along the direction.
  void ask_updater();
  /// Tries designs for blend_subgradients(). Returns whether the direction has changed.
  bool blend_direction();

  std::size_t count() const { return count_; }
  /// By how much the best one lowers the objective; 0 if none does.
  double decrease() const { return best_ ? state_.evaluation.objective - best_->objective : 0; }
  bool were_interrupted() const { return interrupted_; }

  /// Marks the state as stalled if no trial was better.
  void move_to_best();

private:
  Evaluation solve(const Design& trial);
  double consider(const Design& trial);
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
  bool interrupted_ = false;
};

} // namespace rodeo
