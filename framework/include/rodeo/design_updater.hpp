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
  /// In a run with tiles (see Mesh::tiles), the sensitivity is its mean over each, and so is the design that is solved.
  /// A trial that the solver cannot solve comes back as far worse than `design`.
  std::function<double(const Design&)> evaluate;

  /// Numbers to keep between iterations, the same on all ranks. Checkpoints save them.
  /// It is empty at first, and again when Rodeo asks a second time with a sensitivity that is blended across a kink.
  std::vector<double>& memory;

  /// Whether the objective behaves like an energy here, so that the local model holds far from `design`.
  /// If not, as for tracking, a long step towards `local_optimum` makes rough designs.
  bool is_like_energy = true;
};

class DesignUpdater : public Plugin {
public:
  static constexpr Kind kind = Kind::updater;

  /// Tries designs through request.evaluate. Rodeo moves to the best one tried, if that lowers the objective;
  /// otherwise the run has stalled.
  virtual void update(const UpdateRequest& request) const = 0;
};

} // namespace rodeo
