#include "base/formula/expression.hpp"
#include "base/text.hpp"

#include <rodeo/formula.hpp>

namespace rodeo {

Formula::Formula(double constant) {
  Expression expression;
  expression.constant(constant);
  program_ = std::make_shared<Program>(Program{expression, show(constant)});
}

Formula::Formula(const std::string& text, const std::vector<std::string>& variables, const std::string& origin) {
  const std::string description = origin + ": " + quoted_text(text);
  try {
    program_ = std::make_shared<Program>(Program{parse_expression(text, variables), description});
  } catch (const std::invalid_argument& error) {
    throw InputError(description + " is not a valid formula: " + error.what());
  }
}

double Formula::operator()(Span<const double> values) const {
  thread_local std::vector<const double*> columns;
  columns.clear();
  for (const double& value : values)
    columns.push_back(&value);
  double result = 0;
  evaluate(columns, {&result, 1});
  return result;
}

void Formula::evaluate(Span<const double* const> columns, Span<double> results, std::size_t uniform) const {
  program_->expression.evaluate(columns, results, uniform);
}

Formula Formula::derivative(std::size_t variable) const {
  Formula slope;
  slope.program_ = std::make_shared<Program>(Program{program_->expression.derivative(variable), describe()});
  return slope;
}

bool Formula::uses(std::size_t variable) const { return degree({variable}) != 0; }

std::optional<int> Formula::degree(const std::vector<std::size_t>& variables) const {
  return program_->expression.degree(variables);
}

std::string Formula::describe() const { return program_->description; }

void Formula::fail(const std::string& problem) const { throw InputError(describe() + " " + problem); }

} // namespace rodeo
