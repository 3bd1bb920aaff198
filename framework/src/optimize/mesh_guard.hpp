#pragma once

#include "optimize/run_state.hpp"

namespace rodeo {

class Trials;

/// How much higher the risk would be if the states were solved exactly, as an estimate.
using ErrorEstimator = std::function<double(const Design&, const Evaluation&)>;

/// Keeps a run from gaining by the error of its mesh. Without an estimator it can only choose tiles.
class MeshGuard {
public:
  MeshGuard(const DesignSpace& space, Evaluator& evaluator, ErrorEstimator estimate)
      : space_(space), evaluator_(evaluator), estimate_(std::move(estimate)) {}

  void resume(const RunState& state);
  /// Turns to tiles if this sensitivity calls for them, and then averages it. It also notes what kind the objective is.
  void choose_resolution(RunState& state, Sensitivity& sensitivity);
  LocalOptimum local_optimum(const RunState& state, const Sensitivity& sensitivity) const;

  /// Whether the run has turned to tiles, and the design that it was given is not constant on them.
  bool is_off_tiles() const { return is_off_tiles_; }
  /// Stays on tiles if their best trial is truly better than that design, and otherwise turns to watched cells.
  bool settles_on_tiles(RunState& state, const Trials& trials);

  /// Even on tiles, the last slow steps of a long run can lower the objective on this mesh and raise it on finer ones.
  /// `scale` is what the optimality is relative to.
  bool only_fits_mesh(RunState& state, double scale) const;

private:
  const DesignSpace& space_;
  Evaluator& evaluator_;
  ErrorEstimator estimate_;
  bool is_off_tiles_ = false;
  bool needs_no_tiles_ = false;
};

} // namespace rodeo
