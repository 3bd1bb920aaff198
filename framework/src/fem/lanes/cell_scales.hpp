#pragma once

#include "base/simd.hpp"

#include <rodeo/block.hpp>
#include <rodeo/design.hpp>
#include <rodeo/mesh.hpp>

namespace rodeo {

/// How the conductivities of up to eight outcomes differ from their mean.
struct CellScales {
  Block ratios; ///< a row a cell and a column a lane; empty for ones
  /// What a third material has on top of that along one axis.
  struct Axis {
    Id cell;
    std::size_t axis;
    std::array<double, simd::lanes> conductivities;
  };
  std::vector<Axis> axes;

  TensorField in_lane(TensorField mean, std::size_t lane) const;
};

} // namespace rodeo
