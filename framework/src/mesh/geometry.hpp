#pragma once

#include <rodeo/mesh.hpp>

#include <cmath>
#include <type_traits>

namespace rodeo {

inline Point sum(const Point& a, const Point& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Point difference(const Point& a, const Point& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline double dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double length(const Point& a) { return std::sqrt(dot(a, a)); }
inline Point scaled(const Point& a, double s) { return {a[0] * s, a[1] * s, a[2] * s}; }
inline Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Negative for a cell whose corners run the other way round.
inline double signed_measure(const std::vector<Point>& nodes, const Id* corners, std::size_t dimension) {
  const Point& origin = nodes[corners[0]];
  const Point normal = cross(difference(nodes[corners[1]], origin), difference(nodes[corners[2]], origin));
  return dimension == 2 ? normal[2] / 2 : dot(normal, difference(nodes[corners[3]], origin)) / 6;
}

inline double facet_measure(const Mesh& mesh, const Id* corners) {
  const Point edge = difference(mesh.nodes[corners[1]], mesh.nodes[corners[0]]);
  return mesh.dimension == 2 ? length(edge)
                             : length(cross(edge, difference(mesh.nodes[corners[2]], mesh.nodes[corners[0]]))) / 2;
}

inline Point centre(const Mesh& mesh, std::size_t cell) {
  Point total{};
  for (std::size_t i = 0; i < mesh.corners(); ++i)
    total = sum(total, mesh.nodes[mesh.cell(cell)[i]]);
  return scaled(total, 1 / static_cast<double>(mesh.corners()));
}

/// The gradients of the hat functions of corners 1 to D. Corner 0 has minus their sum.
template <std::size_t D> std::array<Point, D> hat_gradients(const Mesh& mesh, std::size_t cell) {
  const Id* corners = mesh.cell_nodes.data() + cell * (D + 1);
  const Point& origin = mesh.nodes[corners[0]];
  const Point a = difference(mesh.nodes[corners[1]], origin);
  const Point b = difference(mesh.nodes[corners[2]], origin);
  if constexpr (D == 2) {
    const double s = 1 / (2 * mesh.measures[cell]);
    return {Point{b[1] * s, -b[0] * s, 0}, Point{-a[1] * s, a[0] * s, 0}};
  } else {
    const Point c = difference(mesh.nodes[corners[3]], origin);
    const double s = 1 / (6 * mesh.measures[cell]);
    return {scaled(cross(b, c), s), scaled(cross(c, a), s), scaled(cross(a, b), s)};
  }
}

/// Calls body(d) with the dimension as a compile-time constant.
template <class Body> void with_dimension(std::size_t dimension, const Body& body) {
  if (dimension == 2)
    body(std::integral_constant<std::size_t, 2>());
  else
    body(std::integral_constant<std::size_t, 3>());
}

/// Those of all corners, with zeros after them in two dimensions.
inline std::array<Point, 4> all_hat_gradients(const Mesh& mesh, std::size_t cell) {
  std::array<Point, 4> gradients{};
  with_dimension(mesh.dimension, [&](auto dimension) {
    const auto others = hat_gradients<dimension>(mesh, cell);
    std::copy(others.begin(), others.end(), gradients.begin() + 1);
  });
  for (std::size_t i = 1; i < 4; ++i)
    gradients[0] = difference(gradients[0], gradients[i]);
  return gradients;
}

/// Of density(cell), over all ranks. It reads only the mesh's measures.
template <class Density> double integral_over(const Mesh& mesh, const Density& density) {
  const auto add = [&](std::size_t begin, std::size_t end, double* out) {
    double total = 0;
    for (std::size_t c = begin; c < end; ++c)
      total += mesh.measures[c] * density(c);
    *out = total;
  };
  return mesh.ranks->sum_of(parallel_sum(mesh.measures.size(), 1024, 1, add)[0]);
}

/// Fills in the measures, the patches, and the measure and extent of the whole.
void complete_mesh(Mesh& mesh);

/// Fills in a boundary's nodes from its facets.
void list_nodes(Boundary& boundary);

/// Calls body(patch) for each patch, on the run's threads.
void for_each_patch(const Mesh& mesh, const std::function<void(const Mesh::Patch&)>& body);

/// "(x, y)" or "(x, y, z)", for messages.
std::string show(const Point& point, std::size_t dimension);

/// The point with these weights of a simplex's corners. A coordinate that they share comes out exactly, so that z >= 1
/// holds all over a face at z = 1.
template <class Weights> Point point_within(const Mesh& mesh, Span<const Id> corners, const Weights& weight) {
  const Point& first = mesh.nodes[corners[0]];
  Point point = first;
  for (std::size_t i = 1; i < corners.size(); ++i)
    point = sum(point, scaled(difference(mesh.nodes[corners[i]], first), weight(i)));
  return point;
}

} // namespace rodeo
