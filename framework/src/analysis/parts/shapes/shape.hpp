#pragma once

#include "analysis/parts/shapes/room.hpp"

namespace rodeo {

/// Where an edge of the lattice crosses the outline.
struct OutlinePoint {
  Point place{};
  Point normal{}; ///< out of β
  double area = 0;
};

/// A layout of the two materials with a smooth outline: a field that is positive in β, and near the outline the
/// distance from it. Its room must outlive it.
class Shape {
public:
  /// From any field with the right sign, which crosses 0 where the outline is.
  Shape(const Room& room, Lattice::Field field);

  const Room& room() const { return *room_; }
  double at(const Point& point) const { return room_->lattice.at(field_, point); }
  bool is_beta(std::size_t node) const { return field_[node] > 0; }
  Point normal(const Point& point) const { return room_->lattice.downhill(field_, point); }
  /// Of the room.
  double beta_share() const;
  std::vector<OutlinePoint> outline() const;

  /// The furthest that one move may take the outline.
  double longest_move() const { return 0.6 * room_->lattice.step; }
  /// Moves each point of the outline along its normal, and smooths what is finer than a step.
  void move(const std::vector<OutlinePoint>& points, Span<const double> distances);
  void add_ball(const Point& centre, double radius, bool of_beta);
  void clear(Span<const std::size_t> nodes);
  /// Call it after adding balls, or clearing.
  void extend_past_walls();

private:
  const Room* room_;
  Lattice::Field field_;
};

} // namespace rodeo
