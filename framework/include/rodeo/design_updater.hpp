#pragma once

#include <rodeo/block.hpp>
#include <rodeo/design_space.hpp>
#include <rodeo/plugin.hpp>

namespace rodeo {

/// What an updater knows in one iteration.
///
/// It minimises the merit function: the risk plus ∫h(θ), with any kinks smoothed, and on tiles with a small penalty
/// on roughness. That function may change a little between iterations, but not during one.
struct UpdateRequest {
  const DesignSpace& space;
  const Design& design;
  double objective;               ///< the merit function at `design`
  const Sensitivity& sensitivity; ///< its derivative apart from h; on tiles, the mean over each

  /// The design on the volume that meets the optimality conditions in every cell if the sensitivity stays as it
  /// is, and by how much that local model expects the objective to fall.
  const Design& local_optimum;
  double expected_decrease;

  /// Solves the states of a trial design and returns its objective. The trial must lie in the design space. One that
  /// varies within a tile is replaced by its mean there. One that the solver cannot solve comes back as far worse.
  std::function<double(const Design&)> evaluate;

  /// Numbers to keep between iterations, the same on all ranks. Checkpoints save them.
  /// It is empty whenever `design` is a start that Rodeo made.
  std::vector<double>& memory;

  /// Whether the objective behaves like an energy here, so that the local model holds far from `design`.
  /// If not, as for tracking, a long step towards `local_optimum` makes rough designs.
  bool is_like_energy = true;

  /// The width over which kinks are rounded off, as a share of the loss's scale; 0 where there are none.
  double smoothing = 0;

  /// The sensitivity at a trial. For the one evaluated last it takes only adjoint solves, and if the run moves there,
  /// the next iteration saves them.
  std::function<Sensitivity(const Design&)> sensitivity_at = {};
  /// Makes a trial the next iterate, even if that is uphill.
  std::function<void(const Design&)> move_to = {};
  /// Like `memory`, for this rank's part of fields. Each has a row a cell, or a row for each of space.tile_count.
  /// All ranks must keep as many, of the same widths. Never null in a run.
  std::vector<Block>* arrays = nullptr;
};

class DesignUpdater : public Plugin {
public:
  static constexpr Kind kind = Kind::updater;

  /// Tries designs through request.evaluate. Unless it calls request.move_to, Rodeo moves to the best one tried, if
  /// that lowers the objective; otherwise the run has stalled.
  virtual void update(const UpdateRequest& request) const = 0;
};

} // namespace rodeo
