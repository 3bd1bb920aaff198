#pragma once

#include "mesh/groups.hpp"

#include <rodeo/fem.hpp>

namespace rodeo {

/// Cells or facets with their quadrature points, as many to a simplex as it has corners.
struct Simplices {
  std::size_t corners = 0;
  std::vector<Id> nodes;
  std::vector<double> weights; ///< of each point of a simplex
  std::vector<Point> points;

  double hat(std::size_t corner, std::size_t point) const {
    constexpr double gauss = 0.7886751345948129;
    return corners > 2 ? hat_value(corners - 1, corner, point) : (corner == point ? gauss : 1 - gauss);
  }

  void add(const Mesh& mesh, const Id* simplex, double measure);

  /// integrals[i] += ∫ f φ_i, where f(k) is the value at point k.
  template <class Values> void integrate(const Values& f, std::vector<double>& integrals) const {
    for (std::size_t k = 0; k < points.size(); ++k)
      for (std::size_t i = 0; i < corners; ++i)
        integrals[nodes[k - k % corners + i]] += weights[k / corners] * hat(i, k % corners) * f(k);
  }
};

/// Each with ascending corners. A facet that is in several of the boundaries counts once.
Simplices facets_of(const Mesh& mesh, const std::vector<Label>& boundaries);

/// The corners of the facets inside which a formula jumps by a good part of its largest size.
/// Every rank must call.
std::vector<Id> corners_at_jumps(const Mesh& mesh, const Simplices& facets, const Formula& field);

} // namespace rodeo
