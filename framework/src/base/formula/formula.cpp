#include "base/formula/expression.hpp"
#include "base/text.hpp"

#include <rodeo/formula.hpp>

#include <algorithm>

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
  return rewritten(*this, program_->expression.derivative([&](Expression& extended, std::size_t other) {
    return extended.constant(other == variable ? 1 : 0);
  }));
}

bool Formula::uses(std::size_t variable) const { return degree({variable}) != 0; }

std::optional<int> Formula::degree(const std::vector<std::size_t>& variables) const {
  return program_->expression.degree(variables);
}

std::string Formula::describe() const { return program_->description; }

void Formula::fail(const std::string& problem) const { throw InputError(describe() + " " + problem); }

Formula rewritten(const Formula& formula, Expression expression) {
  return Formula(std::make_shared<Formula::Program>(Formula::Program{std::move(expression), formula.describe()}));
}

Formula divided(const Formula& formula, double divisor) {
  Expression expression = formula.program().expression;
  const auto last = static_cast<Expression::Ref>(expression.steps().size() - 1);
  return rewritten(formula, expression.ending_at(expression.apply(Op::divide, last, expression.constant(divisor))));
}

std::vector<Formula> conditions_in(const Formula& formula) {
  const Expression& expression = formula.program().expression;
  const std::vector<Expression::Step>& steps = expression.steps();
  std::vector<Formula> conditions;
  std::vector<bool> is_inner(steps.size());
  for (auto s = static_cast<Expression::Ref>(steps.size()); s-- > 0;) {
    const bool joins = steps[s].op == Op::both || steps[s].op == Op::either;
    if (!joins && steps[s].op != Op::less && steps[s].op != Op::less_equal)
      continue;
    Formula condition = rewritten(formula, expression.ending_at(s));
    if (uses_names(condition))
      continue;
    if (joins)
      is_inner[steps[s].a] = is_inner[steps[s].b] = true;
    if (!is_inner[s])
      conditions.push_back(std::move(condition));
  }
  return conditions;
}

bool uses_names(const Formula& formula) {
  return std::ranges::any_of(formula.program().expression.steps(), [](const Expression::Step& step) {
    return step.op == Op::variable && step.a >= first_name;
  });
}

} // namespace rodeo
