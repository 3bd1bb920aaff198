#pragma once

#include "composites/optimality.hpp"
#include "mesh/shared_items.hpp"

#include <rodeo/design_space.hpp>

namespace rodeo {

/// The designs that are the same throughout each of the mesh's tiles. Held cells stay out of the tiles.
///
/// Their states have several nodes across every feature, so they cannot conduct in ways that only the mesh has.
/// The mean of a sensitivity over each tile is the exact gradient among them. Every rank must make the same calls.
class Tiling {
public:
  explicit Tiling(const DesignSpace& space);
  Tiling(const Tiling&) = delete;
  Tiling& operator=(const Tiling&) = delete;
  ~Tiling() = default;

  bool contains(const Design& design) const;
  /// The mean θ of each tile, with the composite nearest to its mean conductivity. It keeps the volume.
  Design averaged(const Design& design) const;
  /// Takes the sensitivity's mean over each tile.
  void average(Sensitivity& sensitivity) const;

  /// As DesignSpace::tiles and tile_count.
  const std::vector<Id>& tiles_of_cells() const { return tiles_of_cells_; }
  std::size_t tile_count() const { return numbers_.size(); }
  struct Numbering {
    std::vector<Id> numbers; ///< ascending
    std::size_t whole = 0;
  };
  /// Numbers those tiles over all ranks, without gaps, and in the same way for any number of ranks.
  Numbering numbering() const;

  /// The design space with a tile in place of a cell. Its mesh has only measures.
  DesignSpace coarse_space() const;
  /// Into that space, for what is constant on tiles.
  Design coarsened(const Design& design) const;
  Sensitivity coarsened(const Sensitivity& sensitivity) const;
  /// Among the designs on tiles, for a design and a sensitivity that are constant on them.
  LocalOptimum local_optimum(const Design& design, const Sensitivity& sensitivity) const;

private:
  Design spread(const Design& by_tile) const;
  std::vector<SharedItems::Candidate> group_cells();
  Span<const Id> cells_of(std::size_t tile) const {
    return {&cells_[starts_[tile]], starts_[tile + 1] - starts_[tile]};
  }
  /// Fields have `width` values a cell or a tile.
  void mean_by_tile(const double* by_cell, std::size_t width, double* by_tile) const;
  void first_by_tile(const double* by_cell, std::size_t width, double* by_tile) const;
  void spread(const double* by_tile, std::size_t width, double* by_cell) const;

  const DesignSpace& space_;
  std::vector<Id> cells_; // tile by tile; a held cell is a tile of its own
  std::vector<std::size_t> starts_;
  std::vector<Id> tiles_of_cells_;
  std::vector<Id> numbers_; // from Mesh::tiles, ascending; the last stands for the held cells
  SharedItems shared_;
  std::vector<double> whole_measures_; // over all ranks
  Mesh tiles_;                         // only its measures, a tile in place of a cell
  std::vector<std::uint8_t> held_;
};

} // namespace rodeo
