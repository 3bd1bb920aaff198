#include "optimize/mesh_penalty.hpp"

#include "composites/spectrum.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// Of anisotropy against roughness, beside a facet that the mesh holds cold although none of it is cooled.
constexpr double cooling_edge_price = 10;
/// The price in a cell grows by this many times the square of its share of the sensitivity.
constexpr double crowding_price = 150;
constexpr std::size_t tensors_a_task = 4096;

template <class Body> void for_each_of(std::size_t count, const Body& body) {
  parallel_for(count, tensors_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      body(i);
  });
}

/// A block of nodal tensors has a row of their entries for each, and one of scalars only the first.
Tensor tensor_at(const Block& block, std::size_t node) {
  Tensor tensor{};
  std::copy(block.row(node), block.row(node + 1), tensor.begin());
  return tensor;
}

Tensor mean_of_corners(const Mesh& mesh, std::size_t cell, const Block& at_nodes) {
  Tensor mean{};
  for (const Id node : Span<const Id>(mesh.cell(cell), mesh.corners()))
    for (std::size_t i = 0; i < at_nodes.columns(); ++i)
      mean[i] += at_nodes(node, i);
  return combine(1 / static_cast<double>(mesh.corners()), mean, 0, {});
}

double log_determinant(const Tensor& a, std::size_t dimension) {
  // By elimination: the cofactors' sum would cancel for layers at high contrast.
  const auto [xx, yy, xy, zz, xz, yz] = a;
  const double second = yy - xy * xy / xx;
  const double coupling = yz - xy * xz / xx;
  return std::log(xx * second * (dimension == 2 ? 1 : zz - xz * xz / xx - coupling * coupling / second));
}

} // namespace

MeshPenalty::MeshPenalty(const DiscreteProblem& problem)
    : mesh_(problem.mesh), lumping_(mesh_), anisotropy_prices_(cells_at_cooling_edges(problem, lumping_)) {
  for (double& price : anisotropy_prices_)
    price *= cooling_edge_price;
}

Block MeshPenalty::means_at_nodes(const double* field, std::size_t width) const {
  Block integrals(mesh_.nodes.size(), width);
  for (std::size_t c = 0; c < mesh_.cell_count(); ++c) {
    const double share = mesh_.measures[c] / static_cast<double>(mesh_.corners());
    for (const Id node : Span<const Id>(mesh_.cell(c), mesh_.corners()))
      for (std::size_t i = 0; i < width; ++i)
        integrals(node, i) += share * field[c * width + i];
  }
  return lumping_.densities(std::move(integrals));
}

Block MeshPenalty::weights_for(const Design& design, const Sensitivity& sensitivity, double total) const {
  std::vector<double> sizes(design.theta.size());
  const double size = integral_over(mesh_, [&](std::size_t c) {
    return sizes[c] = tensors::energy_norm(design.conductivity.get(c), sensitivity.m.get(c), mesh_.dimension);
  });
  for (std::size_t c = 0; c < sizes.size(); ++c)
    sizes[c] = size > 0 ? std::pow(sizes[c] / size, 2) * mesh_.measures[c] : 0;
  Block weights = means_at_nodes(sizes.data(), 1);
  for (double& weight : Span<double>(weights))
    weight = total * (1 / mesh_.whole.measure + crowding_price * weight);
  return weights;
}

Block MeshPenalty::divergences(const Design& design, const Block& means) const {
  const std::size_t d = mesh_.dimension;
  std::vector<double> in_cells(design.theta.size());
  for_each_of(in_cells.size(), [&](std::size_t c) { in_cells[c] = log_determinant(design.conductivity.get(c), d); });
  Block gaps = means_at_nodes(in_cells.data(), 1);
  for_each_of(gaps.rows(), [&](std::size_t n) { gaps(n, 0) = log_determinant(tensor_at(means, n), d) - gaps(n, 0); });
  return gaps;
}

double MeshPenalty::value(const Design& design, const Block& weights) const {
  const std::size_t d = mesh_.dimension;
  Block prices = divergences(design, means_at_nodes(design.conductivity.data(), design.conductivity.width()));
  for (std::size_t n = 0; n < prices.rows(); ++n)
    prices(n, 0) *= weights(n, 0) * (1 + prices(n, 0));
  return integral_over(mesh_, [&](std::size_t c) {
    double density = mean_of_corners(mesh_, c, prices)[0];
    if (const Tensor a = design.conductivity.get(c); anisotropy_prices_[c] > 0)
      density += anisotropy_prices_[c] * mean_of_corners(mesh_, c, weights)[0] *
                 (trace(a) * trace(inverse(a, d)) - static_cast<double>(d * d));
    return density;
  });
}

void MeshPenalty::add_slope(const Design& design, const Block& weights, Sensitivity& sensitivity) const {
  const std::size_t d = mesh_.dimension;
  Block by_means = means_at_nodes(design.conductivity.data(), design.conductivity.width());
  Block by_gaps = divergences(design, by_means);
  for_each_of(by_gaps.rows(), [&](std::size_t n) {
    by_gaps(n, 0) = weights(n, 0) * (1 + 2 * by_gaps(n, 0));
    const Tensor slope = combine(by_gaps(n, 0), inverse(tensor_at(by_means, n), d), 0, {});
    std::copy_n(slope.begin(), by_means.columns(), by_means.row(n));
  });
  const Tensor identity{1, 1, 0, d == 3 ? 1.0 : 0.0, 0, 0};
  for_each_of(mesh_.cell_count(), [&](std::size_t c) {
    const Tensor a = design.conductivity.get(c);
    const Tensor resistivity = inverse(a, d);
    Tensor slope = combine(1, mean_of_corners(mesh_, c, by_means), -mean_of_corners(mesh_, c, by_gaps)[0], resistivity);
    if (anisotropy_prices_[c] > 0)
      slope = combine(1, slope, anisotropy_prices_[c] * mean_of_corners(mesh_, c, weights)[0],
                      combine(trace(resistivity), identity, -trace(a), tensors::congruence(resistivity, identity, d)));
    sensitivity.m.set(c, combine(1, sensitivity.m.get(c), -1, slope));
  });
}

} // namespace rodeo
