#pragma once

#include "evaluate/evaluator.hpp"
#include "optimize/least_material.hpp"

#include <rodeo/result.hpp>

#include <cmath>

namespace rodeo {

/// A layout of pure materials, solved on a mesh that follows its outline.
struct Part {
  std::unique_ptr<DiscreteProblem> problem;
  Design design;
  Evaluation evaluation;
  double alpha_fraction = 0;
  std::size_t pieces = 0;                      ///< of β
  std::array<std::optional<double>, 2> widths; ///< the least of α and of β; see least_width()
  std::string start;
  /// Each kind of start, with the objective of its best layout on the mesh of the search.
  std::vector<std::pair<std::string, double>> starts;

  double mesh_error = NAN; ///< The caller fills in these two.
  std::vector<Temperature> temperatures;

  double risk() const { return evaluation.risk; }
};

struct PartRequest {
  double feature_size = 0;
  Origin origin; ///< of the feature size
  /// Whether the loads or the held cells can jump. Jumps may lie along the mesh's lines, which must then stay.
  bool has_jumps = false;
  std::optional<RiskLimit> limit;
  /// The same problem on another mesh of its body.
  std::function<std::unique_ptr<DiscreteProblem>(Mesh)> remesh;
};

/// Throws InputError if the part cannot be made. Call it before optimising.
void check_manufacture(const DiscreteProblem& problem, const PartRequest& request);

/// Throws Interruption if the run is stopped meanwhile.
Part manufacture(const DiscreteProblem& problem, const Design& composite, const Evaluation& evaluation,
                 const PartRequest& request);

} // namespace rodeo
