#pragma once

#include "fem/selection.hpp"

#include <rodeo/design.hpp>

namespace rodeo {

/// Cells of materials other than the two that are designed, and the factor on those two. Where they are random, this
/// has their mean.
///
/// A design holds them as β, and their own conductivity is laid over it at assembly. So updaters never see them, and
/// the volume that those see is a share of the whole body.
class ThirdMaterials {
public:
  /// `conductivity` has one formula, or one an axis. Throws InputError where it is not positive. Every rank must call.
  void add(const Mesh& mesh, Span<const Id> cells, const std::vector<Formula>& conductivity, const Origin& origin);

  /// Replaces the conductivity of cells that were added together, along one axis.
  void set_conductivity(Span<const Id> cells, std::size_t axis, Span<const double> values);
  /// Multiplies the conductivity of the other cells, which `cells` lists.
  void set_factor(Span<const Id> cells, Span<const double> values, std::size_t cell_count);
  bool has_factor() const { return !factors_.empty(); }
  double factor(std::size_t cell) const { return factors_.empty() ? 1 : factors_[cell]; }

  /// On any rank.
  bool exist() const { return measure_ > 0; }
  bool contain(std::size_t cell) const { return !marks_.empty() && marks_[cell] != 0; }
  const std::vector<Id>& cells() const { return cells_; }
  /// Along the axes, for each of cells().
  const std::vector<Point>& conductivities() const { return conductivities_; }
  double measure() const { return measure_; }
  /// The share of the body that is not of them.
  double designed_share() const { return designed_share_; }

  /// `designed` with their conductivities and the factor. That is made in `storage` if there is either.
  const TensorField& laid_over(const TensorField& designed, TensorField& storage) const;
  /// The same without the factor, as designs are stored.
  const TensorField& put_into(const TensorField& designed, TensorField& storage) const;

private:
  std::vector<Id> cells_;
  std::vector<Point> conductivities_; // along the axes
  std::vector<double> factors_;
  std::vector<std::uint8_t> marks_;
  double measure_ = 0;
  double designed_share_ = 1;
};

/// Throws InputError unless a formula's value in a cell is fit for a conductivity, or for a factor on one.
void require_conductivity(double value, const Formula& formula, const Mesh& mesh, Id cell);

} // namespace rodeo
