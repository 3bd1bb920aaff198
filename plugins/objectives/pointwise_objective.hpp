#pragma once

#include "points.hpp"

namespace rodeo::objectives {

/// J = ∫ θ g_α + (1 − θ) g_β for formulas g in x, y, z and the arguments u1, f1, u2, f2...
///
/// If both are at most quadratic in the arguments, their Taylor series about the mean state is exact and gives the
/// quadratic form. Otherwise they are evaluated for batches of samples.
class PointwiseObjective : public Objective {
public:
  bool is_quadratic() const final { return quadratic_; }
  Block quadratic_form(const Solution& solution) const final;
  std::vector<double> losses(const Solution& solution, const Samples& samples) const final;
  ObjectiveDerivative derivative(const Solution& solution, const Weighting& weighting) const final;

protected:
  /// Call from prepare(). The variables are x, y, z, then u and f of each state in turn.
  void define(const Pair& g, const ObjectiveSetup& setup);
  static std::vector<std::string> variables(std::size_t states);

private:
  Series series_;
  bool quadratic_ = false;
};

} // namespace rodeo::objectives
