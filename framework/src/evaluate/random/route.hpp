#pragma once

#include "evaluate/random/given.hpp"

namespace rodeo {

/// The cheapest exact way to the states of all samples.
struct Route {
  enum class Kind {
    modes,            ///< They are affine in z, so a solve a mode serves them all.
    shared_matrix,    ///< Each sample takes a solve.
    matrix_per_sample ///< Each has a matrix of its own too.
  };
  Kind kind = Kind::modes;
  std::string cause; ///< the formula that rules out a cheaper one

  bool is_sampled() const { return kind != Kind::modes; }
  std::string name() const;
  /// A sentence for the user.
  std::string describe() const;
};

/// `random` has the numbers of the formulas' variables that are random.
Route choose_route(const GivenPhysics& physics, const std::vector<std::size_t>& random);
/// Before there is a mesh, when any field has to be taken as random.
Route foresee_route(const GivenPhysics& physics);

} // namespace rodeo
