#pragma once

#include "composites/optimality.hpp"
#include "composites/tiling.hpp"
#include "optimize/mesh_penalty.hpp"
#include "optimize/run_state.hpp"

namespace rodeo {

/// The merit function at a design, and what its derivative predicts.
struct Linearisation {
  double value = 0;
  Sensitivity sensitivity;
  LocalOptimum optimum;
  double gain = 0; ///< what one step could gain, relative to how strongly the function depends on the design
};

/// The smooth function that updaters minimise, and the designs that it is defined on.
///
/// It is the objective with its kinks smoothed. Where a design could profit from the mesh's error, it is restricted
/// to tiles, and has a penalty on roughness. A RunState holds its parameters, so that checkpoints do.
class Merit {
public:
  Merit(const DiscreteProblem& problem, Evaluator& evaluator) : problem_(problem), evaluator_(evaluator) {}

  /// Sets the parameters for the state's design. They change seldom, and the smoothing stays as narrow as it is.
  void adapt_to(RunState& state) { adapt_to(state, state.evaluation.smoothing); }
  /// The same, and smooths over this share of the loss's scale.
  void narrow(RunState& state, double share);
  const Tiling& tiling();

  double value(const RunState& state, const Design& design, const Evaluation& evaluation);
  /// Of the smoothed risk alone. It takes the adjoint solves.
  Sensitivity differentiate(const Design& design, const Evaluation& evaluation);
  /// Makes the function's own sensitivity of that.
  Sensitivity completed(const RunState& state, const Design& design, Sensitivity of_risk);

  /// At the state's design. It uses up the state's sensitivity.
  Linearisation linearise(RunState& state);

private:
  const MeshPenalty& penalty();
  void adapt_to(RunState& state, Smoothing smoothing);
  void classify(RunState& state);
  Dependence dependence(RunState& state);
  double curvature(const RunState& state);
  void change_smoothing(RunState& state, Smoothing smoothing);

  const DiscreteProblem& problem_;
  Evaluator& evaluator_;
  std::optional<Tiling> tiling_;
  std::optional<MeshPenalty> penalty_;
  bool is_maximised_energy_ = false;
};

/// Whether the risk weighs outcomes unequally, and so few that its kinks can block a descent.
bool rests_on_few_outcomes(const DiscreteProblem& problem, const Assessment& assessment);
/// The risk is not zero, and yet no outcome has any weight, as for a probability of 1.
bool is_on_plateau(const Assessment& assessment);

} // namespace rodeo
