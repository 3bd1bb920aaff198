#include "fem/lumping.hpp"

namespace rodeo {
namespace {

std::vector<SharedItems::Candidate> candidates_of(const Mesh& mesh) {
  const std::vector<std::uint8_t> is_shared = shared_nodes(mesh);
  std::vector<SharedItems::Candidate> candidates;
  for (std::size_t n = 0; n < is_shared.size(); ++n)
    if (is_shared[n] != 0)
      candidates.push_back({{mesh.global_nodes[n], 0, 0}, n});
  return candidates;
}

} // namespace

Lumping::Lumping(const Mesh& mesh) : shared_(*mesh.ranks, candidates_of(mesh)), measures_(mesh.nodes.size()) {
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
