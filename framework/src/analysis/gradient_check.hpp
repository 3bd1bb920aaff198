#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// What is left of the risk's change along one direction once the adjoint's prediction is taken off.
struct TaylorTest {
  std::string direction;
  double slope = 0;
  std::vector<double> steps;
  std::vector<double> remainders;
  double noise = 0; ///< remainders below this are rounding

  /// The order between step i − 1 and step i: 2 for a right gradient, 1 for a wrong one. NaN within the noise.
  double order(std::size_t i) const;
  bool passes() const;
  std::string table() const;
};

/// Tests θ and A separately, at a seeded design inside the admissible set.
std::vector<TaylorTest> test_gradient(const DiscreteProblem& problem);

} // namespace rodeo
