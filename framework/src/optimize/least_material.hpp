#pragma once

#include "optimize/optimizer.hpp"

namespace rodeo {

/// As little of one material as keeps the risk at or under a limit.
struct RiskLimit {
  bool spares_alpha = false;
  double limit = 0;
};

/// What a limit is on: the risk, or its unsmoothed value if that is larger.
double limited_risk(const DiscreteProblem& problem, const Evaluation& evaluation);

/// The loop around the optimiser that finds that amount. Each stage optimises at one volume, from the last one's
/// design. It sets the volume of `problem`, and all its memory is in RunState::stages.
class MaterialSearch {
public:
  MaterialSearch(DiscreteProblem& problem, Evaluator& evaluator, Optimizer& optimizer, RiskLimit wish);

  /// Judges the two pure designs, and starts from `design` at a first guess of the volume.
  RunState start(Design design);
  /// Gives the problem the volume with which the stage began. A resumed run finds that in its history, to the last bit.
  void keep_volume_of(const RunState& state);
  /// Status::failed with an empty Optimizer::failure() means that nothing meets the limit. The state is then the best
  /// design.
  Status run(RunState& state, const Optimizer::Observer& observe);

private:
  /// 0 for as little of the material as the held cells allow, and 1 for as much.
  double amount_of(double alpha_fraction) const;
  Design pure(double amount) const;
  void set_amount(std::optional<double> amount);
  std::optional<double> next_amount(const std::vector<Stage>& stages) const;

  DiscreteProblem& problem_;
  Evaluator& evaluator_;
  Optimizer& optimizer_;
  RiskLimit wish_;
  std::array<double, 2> fractions_{}; // of α in the whole body, at the amounts 0 and 1
};

} // namespace rodeo
