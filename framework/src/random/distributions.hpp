#pragma once

#include "base/origin.hpp"

#include <functional>
#include <optional>
#include <vector>

namespace rodeo {

/// A continuous distribution as the user gives it. `low` and `high` truncate one that has no ends of its own.
struct Distribution {
  std::string name;
  std::optional<double> mean;
  std::optional<double> deviation;
  std::optional<double> low;
  std::optional<double> high;
  std::optional<double> mode;
  Origin origin;
};

struct Variable {
  std::string distribution; ///< "normal" only if it is not truncated
  std::function<double(double)> quantile;
  double mean = 0;
  double deviation = 0; ///< 0 for a constant, which needs no quantile

  /// (X − mean) / deviation, where X is at the same quantile as a standard normal variable at `score`.
  double standardised_at(double score) const;
};

/// Throws InputError for numbers that make no such distribution.
Variable make_variable(const Distribution& given);

/// Σ weight f(score) over these is the mean of a smooth f of a standard normal variable.
struct NormalScore {
  double score;
  double weight;
};
std::vector<NormalScore> normal_scores();

} // namespace rodeo
