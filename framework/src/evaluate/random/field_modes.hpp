#pragma once

#include "fem/simplices.hpp"

#include <rodeo/stochastic_model.hpp>

namespace rodeo {

/// What stands behind the name of a field. A model gives its modes inside cells, and this takes them to the boundaries.
class FieldModes {
public:
  /// Every rank must call.
  FieldModes(const Mesh& mesh, RandomLoad load);

  /// Its integrals are only what they have beyond the plain rule's, or are empty.
  const RandomLoad& model() const { return model_; }
  const Block& at_nodes() const { return at_nodes_; }
  /// A row a point. Facets must be those of the mesh's boundaries, with ascending corners.
  Block at(const Simplices& where) const;

private:
  void find_facet_values(const Mesh& mesh, const Integrand& at_corners);

  RandomLoad model_;
  Block at_nodes_;
  std::vector<std::array<Id, 3>> facets_; // ascending
  Block at_facets_;                       // a row for each of their corners
};

} // namespace rodeo
