#include "optimize/mesh_guard.hpp"

#include "base/context.hpp"
#include "optimize/trials.hpp"

#include <algorithm>
#include <utility>

namespace rodeo {
namespace {

/// Bounds on conducting_share(): what rounding leaves of it for a maximised energy, and what a smooth function of the
/// temperature keeps of it when that is to be low.
constexpr double share_of_rounding = 1e-7;
constexpr double share_like_energy = 0.8;

} // namespace

void MeshGuard::resume(const RunState& state) {
  if (state.resolution != Resolution::tiles)
    return;
  evaluator_.keep_to_tiles();
  is_off_tiles_ = !evaluator_.tiling()->contains(state.design);
}

void MeshGuard::choose_resolution(RunState& state, Sensitivity& sensitivity) {
  const auto share = [&] { return conducting_share(space_, state.design, sensitivity); };
  if (state.resolution == Resolution::cells) {
    // P1 states underestimate the energy, so a design can gain from the mesh's error wherever it wants conduction.
    // For a maximised energy it wants none, apart from what a risk with some negative weights mixes in.
    if (needs_no_tiles_ || share() <= (evaluator_.is_self_adjoint() ? 0.5 : share_of_rounding)) {
      needs_no_tiles_ = evaluator_.is_self_adjoint(); // An energy keeps its sign.
      return;
    }
    state.resolution = Resolution::tiles;
    resume(state);
    evaluator_.tiling()->average(state.design, std::vector<double>(state.design.theta.size()), sensitivity);
  }
  state.is_like_energy = state.is_like_energy && share() >= share_like_energy;
}

LocalOptimum MeshGuard::local_optimum(const RunState& state, const Sensitivity& sensitivity) const {
  if (state.resolution == Resolution::tiles && !is_off_tiles_)
    return evaluator_.tiling()->local_optimum(state.design, sensitivity);
  LocalOptimum optimum = find_local_optimum(space_, state.design, sensitivity);
  if (is_off_tiles_)
    optimum.design = evaluator_.tiling()->averaged(optimum.design);
  return optimum;
}

bool MeshGuard::settles_on_tiles(RunState& state, const Trials& trials) {
  is_off_tiles_ = false;
  if (trials.decrease() > 0)
    return true;
  if (trials.has_best() && (!estimate_ || trials.decrease() + estimate_(state.design, state.evaluation) >
                                              estimate_(trials.best_design(), trials.best_evaluation()))) {
    tell("The objective rises in this step. The given design varies from cell to cell, which flatters it on this mesh, "
         "and the run goes on with designs that do not.");
    return true;
  }
  state.resolution = Resolution::watched_cells;
  evaluator_.leave_tiles();
  return false;
}

bool MeshGuard::only_fits_mesh(RunState& state, double scale) const {
  constexpr double slow_optimality = 1e-3;
  constexpr double settled_optimality = 1e-4; // the default tolerance
  constexpr double share_resolved = 0.03;
  const double optimality = state.history.back().optimality;
  const bool is_on_tiles = state.resolution == Resolution::tiles && !is_off_tiles_;
  const bool watches_sum = state.resolution == Resolution::watched_cells ||
                           (is_on_tiles && state.is_like_energy && optimality <= slow_optimality);
  // Unless the states are their own adjoints, the estimate can miss how the error grows. A step must then stand out.
  const bool watches_gain = is_on_tiles && !evaluator_.is_self_adjoint() && optimality <= settled_optimality;
  // With these gaps, estimates on tiles take a few percent of the time.
  const std::size_t gap = is_on_tiles ? std::max<std::size_t>(5, state.iteration() / 4) : 1;
  const auto was_settled = [&](const Iteration& row) { return row.optimality <= settled_optimality; };
  const bool has_just_settled =
      watches_gain && std::none_of(state.history.begin(), state.history.end() - 1, was_settled);
  if (!estimate_ || !(watches_sum || watches_gain) ||
      (state.history.size() < state.judged_at + gap && !has_just_settled))
    return false;
  const double error = estimate_(state.design, state.evaluation);
  const double before = std::exchange(state.judged_objective, state.evaluation.objective + error);
  const bool has_risen = std::exchange(state.judged_at, state.history.size()) > 0 && state.judged_objective > before;
  return (watches_sum && has_risen) || (watches_gain && optimality * scale < share_resolved * std::abs(error));
}

} // namespace rodeo
