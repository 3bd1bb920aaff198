#include "fem/state_equation.hpp"

namespace rodeo {

StateEquation::StateEquation(std::shared_ptr<LinearOperator> matrix, Surroundings surroundings, Conditions conditions,
                             Block sources)
    : matrix_(std::move(matrix)), surroundings_(std::move(surroundings)), conditions_(std::move(conditions)),
      loads_(std::move(sources)), totals_(loads_.columns()) {
  conditions_.exchange = std::vector<double>(); // The operator has it.
  for (std::size_t n = 0; n < loads_.rows(); ++n) {
    loads_(n, 0) += conditions_.flux[n];
    for (std::size_t j = 0; j < totals_.size(); ++j)
      totals_[j] += loads_(n, j);
  }
  free_loads_ = loads_;
  for (std::size_t n = 0; n < conditions_.ambient.size(); ++n)
    free_loads_(n, 0) += conditions_.ambient[n];
  matrix_->clear_fixed_rows(free_loads_);
}

Block StateEquation::solve(Block& values, double tolerance, SolverEffort& effort) const {
  const auto shift = [&](double by) {
    for (std::size_t n = 0; by != 0 && n < values.rows(); ++n)
      values(n, 0) += by;
  };
  shift(-conditions_.reference);
  if (values.empty())
    values = Block(loads_.rows(), loads_.columns());
  matrix_->clear_fixed_rows(values);

  if (!conditions_.is_uniform()) {
    Block lifted = free_loads_;
    matrix_->lift(conditions_.values, lifted);
    matrix_->solve(lifted, values, tolerance, effort);
    for (std::size_t n = 0; n < values.rows(); ++n)
      values(n, 0) += conditions_.values[n] + conditions_.reference;
    return inner_products(loads_, values);
  }

  // The symmetric part of (2F − KU)ᵀU is stationary at the true U.
  Block work = inner_products(matrix_->solve(free_loads_, values, tolerance, effort), values);
  for (std::size_t i = 0; i < work.rows(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      work(i, j) = work(j, i) = (work(i, j) + work(j, i)) / 2;
  add_reference_work(work);
  shift(conditions_.reference);
  return work;
}

void StateEquation::add_reference_work(Block& work) const {
  for (std::size_t i = 0; i < work.rows(); ++i)
    work(i, 0) += conditions_.reference * totals_[i];
}

Block StateEquation::solve_adjoint(Block loads, double tolerance, SolverEffort& effort) const {
  matrix_->clear_fixed_rows(loads);
  Block adjoint(loads.rows(), loads.columns());
  matrix_->solve(loads, adjoint, tolerance, effort);
  return adjoint;
}

} // namespace rodeo
