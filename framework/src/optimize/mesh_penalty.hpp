#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// A price on what P1 states cannot follow, so that a design gains nothing from the mesh's error.
///
/// At each node it is g + g², where g is log det of the mean conductivity around the node, less the mean of log det.
/// That Jensen-Bregman divergence has no unit, and is half the variance of log A for small jumps. The square keeps a
/// lone tile from turning into an insulator. Where a cooled patch ends inside a facet, anisotropy has a price too:
/// heat that a design leads to the patch's edge on the mesh must be free to go on sideways to the true one.
///
/// Every rank must make the same calls.
class MeshPenalty {
public:
  explicit MeshPenalty(const DiscreteProblem& problem);

  /// Densities at the nodes. `total` is spread evenly. More comes on top where heat funnels through a few cells, since
  /// the error is largest there. That part fades as the mesh resolves the place.
  Block weights_for(const Design& design, const Sensitivity& sensitivity, double total) const;

  double value(const Design& design, const Block& weights) const;
  void add_slope(const Design& design, const Block& weights, Sensitivity& sensitivity) const;

private:
  /// Of a field with `width` values a cell.
  Block means_at_nodes(const double* field, std::size_t width) const;
  Block divergences(const Design& design, const Block& means) const;

  const Mesh& mesh_;
  Lumping lumping_;
  std::vector<double> anisotropy_prices_; // by cell
};

} // namespace rodeo
