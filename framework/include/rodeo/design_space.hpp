#pragma once

#include <rodeo/composites.hpp>
#include <rodeo/formula.hpp>
#include <rodeo/mesh.hpp>

namespace rodeo {

/// h(θ), the cost of a cell's mixture per unit measure.
class Regularizer {
public:
  /// `h` is a formula in one variable. Throws InputError if it is not finite on [0, 1].
  explicit Regularizer(const Formula& h = Formula());

  bool is_linear() const { return quadratic_ && terms_[2] == 0; }
  bool is_convex() const { return convex_; }
  double value(double theta) const {
    return quadratic_ ? terms_[0] + theta * (terms_[1] + theta * terms_[2]) : h_(theta);
  }
  double slope(double theta) const { return quadratic_ ? terms_[1] + 2 * theta * terms_[2] : general_slope(theta); }

private:
  double general_slope(double theta) const;

  Formula h_;
  Formula derivative_;
  bool quadratic_ = true;
  bool convex_ = true;
  std::array<double, 3> terms_{};
};

/// The designs that a run may choose from.
struct DesignSpace {
  const Mesh& mesh;
  Composites composites;
  Regularizer regularizer;
  std::optional<double> alpha_fraction; ///< the mean of θ, if it is prescribed
  std::vector<std::uint8_t> held;       ///< 1 for each cell that must keep its material; may be empty

  /// In an UpdateRequest of a run on tiles: each cell's tile, numbered from 0 on this rank. A design is the same
  /// throughout a tile. The last tile is no real one, but stands for all held cells. Empty if cells are free to differ.
  Span<const Id> tiles = {};
  std::size_t tile_count = 0;

  bool is_held(std::size_t cell) const { return !held.empty() && held[cell] != 0; }
  /// The mean over the whole mesh.
  double mean(Span<const double> theta) const;

  /// Fills theta[begin, end) with what those cells choose when α costs `price` per unit measure.
  /// No cell's choice may rise with the price.
  using Response = std::function<void(double price, std::size_t begin, std::size_t end, Span<double> theta)>;

  /// Finds the price at which the cells' choices meet the volume, even where cells tie, and leaves them in `theta`.
  /// Held cells keep the values that `theta` arrives with. Without a prescribed volume the price is 0.
  /// The search starts at `guess`, with steps of the order of `scale`. Returns the price.
  double meet_volume(const Response& response, double guess, double scale, Span<double> theta) const;
};

} // namespace rodeo
