#pragma once

#include <rodeo/design_space.hpp>

// Coordinates for K(θ) in which its curved faces are flat, for methods that take steps in them.

namespace rodeo {

/// A composite, by what it is made of. With c = α (β/α)^stiffness, its conductivity along the axis of the weight m is
///   λ = (c (1 − m) λ⁺ + m α β) / (c (1 − m) + m (θ β + (1 − θ) α)).
/// Every such composite is in K(θ), and every member of K(θ) is one.
struct Microstructure {
  double theta = 0;
  double stiffness = 1; ///< from 0, where α surrounds β, to 1, where β surrounds α
  Spectrum weights;     ///< the shares of layering across each axis, in any order. They are at least 0, with sum 1.
};

Tensor conductivity_of(const Composites& k, const Microstructure& composite);
/// Where several have this conductivity, as for a pure material, it takes one that the sensitivity `m` favours.
Microstructure microstructure_of(const Composites& k, double theta, const Tensor& conductivity, const Tensor& m);

/// Equal values leave their axes free, as in the plane of plain layers. This turns those onto the axes of the
/// sensitivity `m`, so that steps along them do not depend on rounding.
void align_free_axes(Spectrum& weights, const Tensor& m, std::size_t dimension);

/// A function along one coordinate that has bounds.
struct Coordinate {
  double slope = 0;
  double curvature = 0; ///< a model: it takes the function to answer to relative changes of the conductivity
  double below = 0;     ///< the room down to the bound
  double above = 0;

  /// Newton's step with Coleman and Li's scaling, which keeps it inside the bounds. `price` is added to the slope.
  double step(double price = 0) const {
    const double net = slope + price;
    const double room = net > 0 ? below : above;
    return net == 0 || room <= 0 ? 0 : -net / (curvature + (net > 0 ? net : -net) / room);
  }
};

/// The same along all coordinates of one composite, per unit measure.
struct CellSlopes {
  Coordinate theta;
  Coordinate stiffness;
  /// Along the lines from the weights towards layers across one axis alone.
  std::array<Coordinate, 3> weights;
  /// Along the entries xy, xz and yz of the weights as a tensor in their own axes. These turn the layers.
  std::array<Coordinate, 3> shears;
};
/// The two axes of each of CellSlopes::shears. Two dimensions have only the first.
inline constexpr std::array<std::array<std::size_t, 2>, 3> shear_axes{{{0, 1}, {0, 2}, {1, 2}}};

/// The slopes of a design's objective, regularizer included.
struct DesignSlopes {
  std::vector<CellSlopes> cells; ///< 0 in held cells
  double size = 0;               ///< the mean size of the slopes in θ and in the logarithm of the conductivity
  double price = 0;              ///< the volume's Lagrange multiplier, at which the steps in θ keep it
  double decrease = 0;           ///< what the steps along all coordinates predict; 0 only at a stationary design
};
/// The function is taken to curve as strongly as it slopes, and by `least_scale` over the whole body at least.
/// Every rank must call. Of the space's mesh it reads only the measures.
DesignSlopes slopes_of(const DesignSpace& space, const std::vector<Microstructure>& design,
                       const Sensitivity& sensitivity, double least_scale = 0);

} // namespace rodeo
