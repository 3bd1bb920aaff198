#pragma once

#include <rodeo/design_space.hpp>
#include <rodeo/plugin.hpp>

namespace rodeo {

/// What an updater knows in one iteration.
struct UpdateRequest {
  const DesignSpace& space;
  const Design& design;
  double objective; ///< the risk plus ∫h(θ) at `design`
  const Sensitivity& sensitivity;

  /// The design on the volume that meets the optimality conditions in every cell if the sensitivity stays as it
  /// is, and by how much that local model expects the objective to fall. Rodeo needs both to judge convergence.
  const Design& local_optimum;
  double expected_decrease;

  /// Solves the states of a trial design and returns its objective. The trial must lie in the design space.
  std::function<double(const Design&)> evaluate;

  /// Numbers to keep between iterations, the same on all ranks. Checkpoints save them.
  /// It is empty at first, and again when Rodeo asks a second time with a sensitivity that is blended across a kink.
  std::vector<double>& memory;
};

class DesignUpdater : public Plugin {
public:
  static constexpr Kind kind = Kind::updater;

  /// Tries designs through request.evaluate. Rodeo moves to the best one tried, if that lowers the objective;
  /// otherwise the run has stalled.
  virtual void update(const UpdateRequest& request) const = 0;
};

} // namespace rodeo
