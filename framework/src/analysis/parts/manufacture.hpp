#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// A pure two-material layout, solved on a mesh that resolves it.
struct Part {
  std::unique_ptr<DiscreteProblem> problem;
  Design design;
  double risk = 0;
  double alpha_fraction = 0;
};

/// Another mesh of a problem's body.
struct Remeshing {
  std::vector<std::size_t> box_cells; ///< for a box
  std::size_t halvings = 0;           ///< for any other mesh
};

struct PartRequest {
  double feature_size = 0;
  Origin origin; ///< of the feature size
  /// Whether the loads or the held cells can jump. Jumps may lie along the mesh's lines, which must then stay.
  bool has_jumps = false;
  std::function<std::unique_ptr<DiscreteProblem>(const Remeshing&)> remesh;
};

/// Throws InputError if the part cannot be made. Call it before optimising.
void check_manufacture(const DiscreteProblem& problem, const PartRequest& request);

/// Gives nothing if the run is stopped meanwhile.
std::optional<Part> manufacture(const DiscreteProblem& problem, const Design& relaxed, const PartRequest& request);

/// The facets around the material with this θ, facing out of it.
std::vector<Id> surface_of(const Part& part, double theta);
/// Cells that are cut across voxels, and held ones, can leave β touching itself along an edge only. This fills those
/// necks.
void close_necks(Part& part);

} // namespace rodeo
