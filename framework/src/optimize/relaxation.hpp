#pragma once

#include "composites/tiling.hpp"
#include "evaluate/evaluator.hpp"

namespace rodeo {

/// Every composite conducts no better than the arithmetic mean of its materials, and no worse than the harmonic one.
enum class Mean { arithmetic, harmonic };

/// The problem in which a mixture conducts as one of its means in every direction.
///
/// With the arithmetic mean where the energy is minimised, or the harmonic one where it is maximised, that problem is
/// convex in θ, and its optimum lies below every real design. It also has no directions that could lock.
class Relaxation {
public:
  /// Starts from the θ of `design`. With a tiling, θ must be constant on its tiles.
  Relaxation(const DiscreteProblem& problem, Evaluator& evaluator, Mean mean, Design design, std::vector<Block> guesses,
             const Smoothing& smoothing = {}, const Tiling* tiling = nullptr);

  /// Makes one step, and returns the objective's decrease over scale(); 0 if none helps.
  double improve();

  const Design& design() const { return design_; }
  const Evaluation& evaluation() const { return evaluation_; }
  const Sensitivity& sensitivity() const { return sensitivity_; }
  /// How strongly the objective depended on the conductivity before the last step; for the energy, the energy.
  double scale() const { return scale_; }

private:
  double conductivity(double theta) const;
  double theta_for(double conductivity) const;
  Evaluation evaluate(Design& design, std::vector<Block> guesses);
  void differentiate();
  std::vector<double> criteria_optimum();

  const DesignSpace& space_;
  Evaluator& evaluator_;
  Mean mean_;
  Smoothing smoothing_;
  const Tiling* tiling_;
  Design design_;
  Evaluation evaluation_;
  Sensitivity sensitivity_;
  double scale_ = 0;
  double price_ = 0;
  double share_ = 1; // of the way to the criteria's optimum
};

} // namespace rodeo
