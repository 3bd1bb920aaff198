#pragma once

#include <rodeo/design_updater.hpp>
#include <rodeo/microstructure.hpp>

// Designs as free numbers, with a row a tile: the angles a and b of θ = sin² a and stiffness = sin² b, then a
// symmetric B with weights = B² / |B|². The bounds of a Microstructure become stationary points, so no step needs a
// projection. An energy's curvature is also nearly the same for a trace of conductor as for much of it.

namespace rodeo::updaters {

void add_to(Block& sum, double factor, const Block& term);

/// A request's design space with a tile in place of a cell. Without tiles, each cell is one.
class TileSpace {
public:
  TileSpace(const DesignSpace& cells, const Design& design);
  TileSpace(const TileSpace&) = delete;
  TileSpace& operator=(const TileSpace&) = delete;
  ~TileSpace() = default;

  const DesignSpace& space() const { return space_; }
  /// In held tiles it never changes.
  const std::vector<double>& theta() const { return theta_; }
  Sensitivity gathered(const Sensitivity& by_cell) const;

  /// Those of the request's design.
  Block coordinates(const Sensitivity& sensitivity) const;
  Design design_at(const Block& coordinates) const;
  /// The integral of their product.
  double inner(const Block& a, const Block& b) const;

private:
  std::size_t tile_of(std::size_t cell) const { return cells_.tiles.empty() ? cell : cells_.tiles[cell]; }

  const DesignSpace& cells_;
  const Design& design_;
  Mesh mesh_; // only its measures
  DesignSpace space_;
  std::vector<std::size_t> members_; // a cell of each tile
  std::vector<double> theta_;
};

/// The objective's gradient at some coordinates, and a model of its curvature there.
class Chart {
public:
  Chart(const TileSpace& tiles, Block position, const Sensitivity& sensitivity);

  double price() const { return slopes_.price; }
  /// Of the Lagrangian, per unit measure.
  Block gradient(double price) const;
  /// Divides by the curvature, among the directions that keep the volume.
  Block solve(Block gradient) const;
  /// A bound is a stationary point even where the objective would leave it. This adds a share of the step off it.
  void leave_bounds(Block& direction, double share) const;

  struct Step {
    Block position;
    Design design;
  };
  /// Backtracks until Armijo's condition holds, and then moves the run there.
  std::optional<Step> search_line(const UpdateRequest& request, const Block& gradient, const Block& direction) const;

private:
  /// The coordinates after a step, back on the volume.
  Block moved(const Block& direction, double length) const;
  template <class Body> void for_free_tiles(const Body& body) const;
  double mobility(const Coordinate& bounded, double price, double rate, double bend) const;
  double theta_mobility(std::size_t tile) const;

  const TileSpace& tiles_;
  std::size_t dimension_;
  Block position_;
  std::vector<Spectrum> roots_; // of each B
  DesignSlopes slopes_;
};

} // namespace rodeo::updaters
