#pragma once

#include "mesh/shared_items.hpp"

#include <rodeo/block.hpp>

namespace rodeo {

/// Turns integrals against the hat functions back into values at the nodes. Every rank must make the same calls.
class Lumping {
public:
  explicit Lumping(const Mesh& mesh);

  /// From ∫ f_j φ_i over this rank's cells, the mean of each f_j around each node.
  Block densities(Block integrals) const;

private:
  SharedItems shared_;
  std::vector<double> measures_; // ∫ φ_i
};

} // namespace rodeo
