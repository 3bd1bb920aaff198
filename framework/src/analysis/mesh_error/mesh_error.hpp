#pragma once

#include "evaluate/evaluator.hpp"

namespace rodeo {

/// Above it a run warns.
constexpr double tolerated_mesh_error = 0.02;

struct MeshError {
  double relative = 0;          ///< the estimated size of the risk's error, over the risk
  std::vector<double> in_cells; ///< each cell's share; over all ranks they add up to `relative`
  double correction = 0;        ///< the error with its sign: what to add to the risk
  /// The design steers heat between layers that insulate better than the mesh can show. Bubbles are blind to that too.
  bool may_be_far_larger = false;
};

/// How far the risk would move if the states were solved exactly. Every rank must call.
MeshError estimate_mesh_error(const DiscreteProblem& problem, const Design& design, const Evaluation& evaluation);

/// Solves the design on `finer`, the problem's mesh refined once, and raises the estimate to what that shows. Serial.
void check_on_finer_mesh(const DiscreteProblem& problem, const Design& design, double risk,
                         const DiscreteProblem& finer, MeshError& error);

} // namespace rodeo
