#include "fem/state_equation.hpp"

#include <algorithm>

namespace rodeo {

StateEquation::StateEquation(std::shared_ptr<LinearOperator> matrix, std::vector<BoundaryData> boundary, Block sources)
    : matrix_(std::move(matrix)), boundary_(std::move(boundary)), loads_(std::move(sources)),
      totals_(loads_.columns()) {
  for (BoundaryData& data : boundary_) {
    data.conditions.exchange = std::vector<double>(); // The operator has it.
    for (std::size_t n = 0; n < loads_.rows(); ++n)
      loads_(n, data.mode) += data.conditions.flux[n];
  }
  for (std::size_t n = 0; n < loads_.rows(); ++n)
    for (std::size_t j = 0; j < totals_.size(); ++j)
      totals_[j] += loads_(n, j);
  free_loads_ = loads_;
  for (const BoundaryData& data : boundary_)
    for (std::size_t n = 0; n < data.conditions.ambient.size(); ++n)
      free_loads_(n, data.mode) += data.conditions.ambient[n];
  matrix_->clear_fixed_rows(free_loads_);
}

Block StateEquation::sources() const {
  Block sources = loads_;
  for (const BoundaryData& data : boundary_)
    for (std::size_t n = 0; n < sources.rows(); ++n)
      sources(n, data.mode) -= data.conditions.flux[n];
  return sources;
}

bool StateEquation::is_self_adjoint() const {
  return std::ranges::all_of(boundary_, &Conditions::is_uniform, &BoundaryData::conditions);
}

void StateEquation::shift(Block& values, double sign) const {
  for (const BoundaryData& data : boundary_)
    for (std::size_t n = 0; data.conditions.reference != 0 && n < values.rows(); ++n)
      values(n, data.mode) += sign * data.conditions.reference;
}

Block StateEquation::solve(Block& values, double tolerance, SolverEffort& effort) const {
  shift(values, -1);
  if (values.empty())
    values = Block(loads_.rows(), loads_.columns());
  matrix_->clear_fixed_rows(values);

  if (!is_self_adjoint()) {
    Block lifted = free_loads_;
    for (const BoundaryData& data : boundary_)
      if (!data.conditions.is_uniform())
        matrix_->lift(data.conditions.values, lifted, data.mode);
    matrix_->solve(lifted, values, tolerance, effort);
    for (const auto& [mode, surroundings, conditions] : boundary_)
      for (std::size_t n = 0; n < values.rows(); ++n)
        values(n, mode) += (conditions.is_uniform() ? 0 : conditions.values[n]) + conditions.reference;
    return inner_products(loads_, values);
  }

  // The symmetric part of (2F − KU)ᵀU is stationary at the true U.
  Block work = inner_products(matrix_->solve(free_loads_, values, tolerance, effort), values);
  for (std::size_t i = 0; i < work.rows(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      work(i, j) = work(j, i) = (work(i, j) + work(j, i)) / 2;
  add_reference_work(work);
  shift(values, 1);
  return work;
}

void StateEquation::add_reference_work(Block& work) const {
  for (const BoundaryData& data : boundary_)
    for (std::size_t i = 0; i < work.rows(); ++i)
      work(i, data.mode) += data.conditions.reference * totals_[i];
}

Block StateEquation::solve_adjoint(Block loads, double tolerance, SolverEffort& effort) const {
  matrix_->clear_fixed_rows(loads);
  Block adjoint(loads.rows(), loads.columns());
  matrix_->solve(loads, adjoint, tolerance, effort);
  return adjoint;
}

} // namespace rodeo
