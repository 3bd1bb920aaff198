#include "fem/lumping.hpp"

namespace rodeo {

Lumping::Lumping(const Mesh& mesh) : shared_(SharedItems::of_nodes(mesh)), measures_(mesh.nodes.size()) {
  for (std::size_t c = 0; c < mesh.measures.size(); ++c) {
    const double share = mesh.measures[c] / static_cast<double>(mesh.corners());
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
      measures_[node] += share;
  }
  shared_.sum(measures_.data(), 1);
}

Block Lumping::densities(Block integrals) const {
  shared_.sum(integrals.data(), integrals.columns());
  parallel_for(integrals.rows(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t n = begin; n < end; ++n) {
      const double factor = 1 / measures_[n];
      for (double& value : Span<double>(integrals.row(n), integrals.columns()))
        value *= factor;
    }
  });
  return integrals;
}

} // namespace rodeo
