#pragma once

#include <rodeo/block.hpp>

#include <functional>
#include <string>

namespace rodeo {

/// One independent source of randomness: a continuous variable, or a table whose rows are joint outcomes.
struct RandomFactor {
  /// Factors of one `random_vector` must agree in this. "normal" is reserved for the standard normal law,
  /// and "discrete" for the table of a named variable.
  std::string distribution;
  std::function<double(double)> quantile; ///< maps (0, 1) to the variable; empty for a table
  double mean = 0;
  double variance = 1;

  Block table; ///< a row an outcome, a column a coefficient
  std::vector<double> probabilities;

  bool is_table() const { return !quantile; }
  std::size_t coefficients() const { return is_table() ? table.columns() : 1; }

  static RandomFactor normal();
};

/// The law of z = (1, ξ), where ξ strings together the coefficients of independent factors.
struct Law {
  std::vector<RandomFactor> factors;

  /// The length of z.
  std::size_t size() const;
  /// Maps points of the open unit cube, a column a factor, to z: a row a point.
  Block transform(const Block& uniforms) const;
};

/// Weighted outcomes of z.
struct Samples {
  Block z; ///< a row an outcome; column 0 holds ones
  std::vector<double> probabilities;

  /// Equally likely samples at points of the open unit cube.
  static Samples from_uniforms(const Law& law, const Block& uniforms);
};

} // namespace rodeo
