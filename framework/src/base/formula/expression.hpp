#pragma once

#include <rodeo/formula.hpp>

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace rodeo {

// clang-format off
enum class Op : std::uint8_t {
  constant, variable,
  negate, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, exp, expm1, log, log1p, sqrt, abs, sign, floor, erf,
  add, subtract, multiply, divide, power, atan2, less, less_equal, equal, both, either, min, max,
  select
};
// clang-format on

/// A formula as a list of steps, each of which reads only earlier ones. Equal steps are stored once.
class Expression {
public:
  using Ref = std::uint32_t;
  struct Step {
    Op op;
    Ref a = 0; // for a variable, its index
    Ref b = 0;
    Ref c = 0;
    double value = 0;
  };

  static double value_of(Op op, double a, double b = 0, double c = 0);
  const std::vector<Step>& steps() const { return steps_; }

  Ref constant(double value);
  Ref variable(std::size_t index);
  Ref apply(Op op, Ref a, Ref b = 0, Ref c = 0);
  bool is_constant(Ref step) const { return steps_[step].op == Op::constant; }

  /// The steps that `result` needs, with it last. The functions below speak of the last step.
  Expression ending_at(Ref result) const;

  void evaluate(Span<const double* const> columns, Span<double> results, std::size_t uniform) const;
  /// `rate` adds the steps that say how fast a variable changes, and returns the last.
  using Rate = std::function<Ref(Expression& extended, std::size_t variable)>;
  Expression derivative(const Rate& rate) const;
  /// With each variable that has a value replaced by it.
  Expression with_values(Span<const std::optional<double>> values) const;
  std::optional<int> degree(const std::vector<std::size_t>& variables) const;

private:
  Ref add_step(const Step& step);
  bool is(Ref step, double value) const { return is_constant(step) && steps_[step].value == value; }
  Ref sum(Ref a, Ref b);
  Ref times(Ref slope, Ref factor);
  Ref outer_slope(Ref self);
  Ref step_slope(Ref self, const std::vector<Ref>& slopes);

  std::vector<Step> steps_;
  std::map<std::tuple<Op, Ref, Ref, Ref, std::uint64_t>, Ref> known_;
};

struct Formula::Program {
  Expression expression;
  std::string description;
};

/// Another expression, whose messages name the formula that it comes from.
Formula rewritten(const Formula& formula, Expression expression);
Formula divided(const Formula& formula, double divisor);

/// The names of a scenario's `random` come after x, y and z among a formula's variables.
constexpr std::size_t first_name = 3;
bool uses_names(const Formula& formula);
/// The outermost conditions on x, y and z in a formula: `x > 0 && y < 1` in `x > 0 && y < 1 ? 2 : 3`.
std::vector<Formula> conditions_in(const Formula& formula);

/// Throws std::invalid_argument, with the cause, if the text is no formula in these variables.
Expression parse_expression(const std::string& text, const std::vector<std::string>& variables);
/// Whether it is a function's or a constant's name.
bool is_reserved(const std::string& name);

} // namespace rodeo
