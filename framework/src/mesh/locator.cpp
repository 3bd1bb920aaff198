#include "mesh/locator.hpp"

#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

Locator::Locator(const Mesh& mesh) : mesh_(mesh) {
  const auto d = static_cast<double>(mesh.dimension);
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis)
    counts_[axis] = 1 + static_cast<std::size_t>(std::pow(static_cast<double>(mesh.cell_count()) / (d * d * d), 1 / d));
  buckets_.resize(counts_[0] * counts_[1] * counts_[2]);
  for (Id c = 0; c < mesh.cell_count(); ++c) {
    std::array<std::size_t, 3> low = counts_;
    std::array<std::size_t, 3> high{};
    for (const Id node : Span<const Id>(mesh.cell(c), mesh.corners()))
      for (std::size_t axis = 0; axis < 3; ++axis) {
        low[axis] = std::min(low[axis], step(mesh.nodes[node][axis], axis));
        high[axis] = std::max(high[axis], step(mesh.nodes[node][axis], axis));
      }
    for (std::size_t k = low[2]; k <= high[2]; ++k)
      for (std::size_t j = low[1]; j <= high[1]; ++j)
        for (std::size_t i = low[0]; i <= high[0]; ++i)
          buckets_[i + counts_[0] * (j + counts_[1] * k)].push_back(c);
  }
}

std::size_t Locator::step(double coordinate, std::size_t axis) const {
  const double share = (coordinate - mesh_.whole.low[axis]) / (mesh_.whole.high[axis] - mesh_.whole.low[axis]);
  return share > 0 ? static_cast<std::size_t>(std::min(share, 1 - 1e-12) * static_cast<double>(counts_[axis])) : 0;
}

Locator::Place Locator::find(const Point& point) const {
  Place best;
  with_dimension(mesh_.dimension, [&](auto dimension) {
    for (const Id c : buckets_[step(point[0], 0) + counts_[0] * (step(point[1], 1) + counts_[1] * step(point[2], 2))]) {
      const auto gradients = hat_gradients<dimension>(mesh_, c);
      Place place{c, {1, 0, 0, 0}};
      for (std::size_t k = 0; k < dimension; ++k)
        place.weights[0] -= place.weights[k + 1] = dot(gradients[k], difference(point, mesh_.nodes[mesh_.cell(c)[0]]));
      place.depth = *std::min_element(place.weights.data(), place.weights.data() + dimension + 1);
      if (place.depth > best.depth)
        best = place;
      if (best.depth >= 0)
        return;
    }
  });
  return best;
}

Point Locator::centre_near(const Point& point, bool of_facet) const {
  const Place place = find(point);
  if (!of_facet)
    return centre(mesh_, place.cell);
  std::vector<Id> side(mesh_.cell(place.cell), mesh_.cell(place.cell + 1));
  side.erase(side.begin() + (std::ranges::find(place.weights, place.depth) - place.weights.begin()));
  std::ranges::sort(side);
  return point_within(mesh_, side, [&](std::size_t) { return 1 / static_cast<double>(mesh_.dimension); });
}

} // namespace rodeo
