#pragma once

#include <rodeo/formula.hpp>

#include <array>

namespace rodeo {

/// A value at each corner of a simplex. A triangle or a line repeats its last corner.
using CornerValues = std::array<double, 4>;

/// Over a simplex, a quantity is within `slack` of a linear function, and from `low` to `high`.
struct Band {
  CornerValues linear{};
  double slack = 0; ///< infinite if nothing is known
  double low = 0;
  double high = 0;

  /// How far the linear function varies.
  double rise() const;
  bool is_linear() const;
  /// Beyond what rounding leaves of a zero at a corner.
  bool changes_sign() const;
};

/// What a formula can do anywhere in a simplex. Unlike samples, this overlooks no feature, however narrow.
struct Enclosure {
  Band value;
  /// Where this changes sign, the formula takes another branch. A plane is preferred to a curved one.
  std::optional<Band> edge;
  bool has_more_edges = false;
  bool may_jump = false;
};

/// `variables` has the corners' values of each variable.
Enclosure enclose(const Formula& formula, Span<const CornerValues> variables);

} // namespace rodeo
