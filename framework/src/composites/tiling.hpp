#pragma once

#include "composites/optimality.hpp"
#include "mesh/shared_items.hpp"

namespace rodeo {

/// The designs that are the same throughout each of the mesh's tiles. Held cells stay out of the tiles.
///
/// Their states have several nodes across every feature, so they cannot conduct in ways that only the mesh has.
/// The mean of a sensitivity over each tile is the exact gradient among them. Every rank must make the same calls.
class Tiling {
public:
  /// A tile with a cell whose `isotropic` is above 0 is given no direction to prefer. Where `walls` is not 0, its main
  /// directions stay axes of the tile's composite. Either may be empty.
  explicit Tiling(const DesignSpace& space, Span<const double> isotropic = {}, const TensorField& walls = {});
  Tiling(const Tiling&) = delete;
  Tiling& operator=(const Tiling&) = delete;
  ~Tiling() = default;

  bool contains(const Design& design) const;
  /// The mean θ of each tile, with the composite nearest to its mean conductivity. It keeps the volume.
  Design averaged(const Design& design) const;
  /// Takes the sensitivity's mean over each tile. Where more conduction helps, the flux is taken to be at least that of
  /// the tile's own sources, whose square `least_squares` gives for each cell. The states do not see that flux if the
  /// tile's nodes are all on its rim, and would let a tile with a source turn into an insulator.
  void average(const Design& design, Span<const double> least_squares, Sensitivity& sensitivity) const;

  /// find_local_optimum for a design and a sensitivity that are constant on tiles, at the cost of one cell a tile.
  LocalOptimum local_optimum(const Design& design, const Sensitivity& sensitivity) const;

private:
  std::vector<SharedItems::Candidate> group_cells();
  Span<const Id> cells_of(std::size_t tile) const {
    return {&cells_[starts_[tile]], starts_[tile + 1] - starts_[tile]};
  }
  /// Fields have `width` values a cell or a tile.
  void mean_by_tile(const double* by_cell, std::size_t width, double* by_tile) const;
  void first_by_tile(const double* by_cell, std::size_t width, double* by_tile) const;
  void spread(const double* by_tile, std::size_t width, double* by_cell) const;
  Design spread(const Design& by_tile) const;

  const DesignSpace& space_;
  std::vector<Id> cells_; // tile by tile; a held cell is a tile of its own
  std::vector<std::size_t> starts_;
  SharedItems shared_;
  std::vector<double> whole_measures_; // over all ranks
  std::vector<double> isotropic_;
  TensorField walls_;
  Mesh tiles_; // only its measures, a tile in place of a cell
  DesignSpace tile_space_;
};

} // namespace rodeo
