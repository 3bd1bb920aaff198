#pragma once

#include "fem/selection.hpp"

#include <rodeo/design.hpp>

namespace rodeo {

/// Cells of materials other than the two that are designed.
///
/// A design holds them as β, and their own conductivity is laid over it at assembly. So updaters never see them, and
/// the volume that those see is a share of the whole body.
class ThirdMaterials {
public:
  /// `conductivity` has one formula, or one an axis. Throws InputError where it is not positive. Every rank must call.
  void add(const Mesh& mesh, Span<const Id> cells, const std::vector<Formula>& conductivity, const Origin& origin);

  /// On any rank.
  bool exist() const { return measure_ > 0; }
  bool contain(std::size_t cell) const { return !marks_.empty() && marks_[cell] != 0; }
  const std::vector<Id>& cells() const { return cells_; }
  double measure() const { return measure_; }
  /// The share of the body that is not of them.
  double designed_share() const { return designed_share_; }

  /// `designed` with their conductivities. That is made in `storage` if there are any.
  const TensorField& laid_over(const TensorField& designed, TensorField& storage) const;

private:
  std::vector<Id> cells_;
  std::vector<Point> conductivities_; // along the axes
  std::vector<std::uint8_t> marks_;
  double measure_ = 0;
  double designed_share_ = 1;
};

} // namespace rodeo
