#pragma once

#include <rodeo/design_space.hpp>

namespace rodeo {

/// The solution of the optimality conditions with the sensitivity frozen.
struct LocalOptimum {
  Design design;
  double expected_decrease = 0; ///< 0 exactly where the present design is stationary
  double scale = 0; ///< ∫ |A^½ M A^½| + |∂R/∂θ| + the range of h: how strongly the objective depends on the design
};

LocalOptimum find_local_optimum(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity);

/// How a function depends on the design.
struct Dependence {
  double scale = 0;    ///< as in LocalOptimum, without h
  double by_theta = 0; ///< the part of it that does not act through the conductivity
  /// How much of M asks for more conduction: 0 if it is nowhere positive, and 1 if it is nowhere negative.
  double conducting_share = 0;
};
Dependence dependence_of(const DesignSpace& space, const Design& design, const Sensitivity& sensitivity);

} // namespace rodeo
