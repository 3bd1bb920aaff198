#pragma once

#include "evaluate/evaluator.hpp"

// A `where` takes whole cells or facets, by their centres. If its edge runs through them, the mesh has another problem
// than the scenario, and no residual shows that.

namespace rodeo {

struct Misfit {
  Selection selection;
  double size_on_mesh = 0; ///< over the true size
  double misplaced = 0;    ///< the measure that is wrongly in or out, over that of the selection or of the rest if less
};

/// Those of the selections that the cells do not follow, the worst first. Every rank must call.
std::vector<Misfit> find_misfits(const Mesh& mesh, const std::vector<Selection>& selections);

/// Solves the design on a mesh that is cut along their edges. Returns each cell's share of the risk's relative change.
/// It needs the whole mesh.
std::vector<double> misfit_errors(const DiscreteProblem& problem, const Design& design, double risk,
                                  const std::vector<Misfit>& misfits,
                                  const std::function<std::unique_ptr<DiscreteProblem>(Mesh)>& remesh);

} // namespace rodeo
