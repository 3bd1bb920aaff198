#include "base/formula/expression.hpp"

#include "base/products.hpp"
#include "base/simd.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

namespace rodeo {
namespace {

int arity(Op op) {
  if (op <= Op::variable)
    return 0;
  if (op < Op::add)
    return 1;
  return op == Op::select ? 3 : 2;
}

/// A lognormal field takes one for each cell and sample.
void exponentials(const double* a, Span<double> out) {
  const auto is_moderate = [](double x) { return std::abs(x) < 700; };
  const bool is_wide = simd::level() != simd::Level::baseline && std::all_of(a, a + out.size(), is_moderate);
  const std::size_t wide = is_wide ? out.size() / 4 * 4 : 0;
  if (wide > 0)
    avx2::exponentials(a, wide, out.data());
  std::transform(a + wide, a + out.size(), out.begin() + wide, [](double x) { return std::exp(x); });
}

void compute(Op op, const double* a, const double* b, const double* c, Span<double> out) {
  const auto each = [&](auto rule) {
    simd::run([rule, values = out.data(), count = out.size()] {
      for (std::size_t i = 0; i < count; ++i)
        values[i] = rule(i);
    });
  };
  const auto unary = [&](double (*function)(double)) { std::transform(a, a + out.size(), out.begin(), function); };
  // A NaN must reach the result, where it is reported; comparisons would swallow it.
  const auto binary = [&](auto rule) {
    each([&](auto i) { return std::isunordered(a[i], b[i]) ? NAN : static_cast<double>(rule(a[i], b[i])); });
  };
  // The right side of && and || counts only where the left one does not decide.
  const auto guarded = [](double left, double right) {
    return std::isunordered(left, right) ? double{NAN} : static_cast<double>(right != 0);
  };
  // clang-format off
  switch (op) {
  case Op::negate: return each([&](auto i) { return -a[i]; });
  case Op::sin: return unary(std::sin);
  case Op::cos: return unary(std::cos);
  case Op::tan: return unary(std::tan);
  case Op::asin: return unary(std::asin);
  case Op::acos: return unary(std::acos);
  case Op::atan: return unary(std::atan);
  case Op::sinh: return unary(std::sinh);
  case Op::cosh: return unary(std::cosh);
  case Op::tanh: return unary(std::tanh);
  case Op::exp: return exponentials(a, out);
  case Op::expm1: return unary(std::expm1);
  case Op::log: return unary(std::log);
  case Op::log1p: return unary(std::log1p);
  case Op::floor: return unary(std::floor);
  case Op::erf: return unary(std::erf);
  case Op::sqrt: return each([&](auto i) { return std::sqrt(a[i]); });
  case Op::abs: return each([&](auto i) { return std::abs(a[i]); });
  case Op::sign: return each([&](auto i) { return std::abs(a[i]) > 0 ? std::copysign(1.0, a[i]) : a[i]; });
  case Op::add: return each([&](auto i) { return a[i] + b[i]; });
  case Op::subtract: return each([&](auto i) { return a[i] - b[i]; });
  case Op::multiply: return each([&](auto i) { return a[i] * b[i]; });
  case Op::divide: return each([&](auto i) { return a[i] / b[i]; });
  case Op::power: return each([&](auto i) { return std::pow(a[i], b[i]); });
  case Op::atan2: return each([&](auto i) { return std::atan2(a[i], b[i]); });
  case Op::less: return binary([](double x, double y) { return x < y; });
  case Op::less_equal: return binary([](double x, double y) { return x <= y; });
  case Op::equal: return binary([](double x, double y) { return x == y; });
  case Op::both: return each([&](auto i) { return a[i] == 0 ? 0 : guarded(a[i], b[i]); });
  case Op::either: return each([&](auto i) { return std::abs(a[i]) > 0 ? 1 : guarded(a[i], b[i]); });
  case Op::min: return binary([](double x, double y) { return std::min(x, y); });
  case Op::max: return binary([](double x, double y) { return std::max(x, y); });
  case Op::select: return each([&](auto i) { return std::isnan(a[i]) ? a[i] : (a[i] != 0 ? b : c)[i]; });
  case Op::constant:
  case Op::variable: return;
  }
  // clang-format on
}

} // namespace

double Expression::value_of(Op op, double a, double b, double c) {
  double value = 0;
  compute(op, &a, &b, &c, {&value, 1});
  return value;
}

Expression::Ref Expression::add_step(const Step& step) {
  const auto key = std::tuple(step.op, step.a, step.b, step.c, std::bit_cast<std::uint64_t>(step.value));
  const auto [entry, is_new] = known_.try_emplace(key, static_cast<Ref>(steps_.size()));
  if (is_new)
    steps_.push_back(step);
  return entry->second;
}

Expression::Ref Expression::constant(double value) { return add_step({.op = Op::constant, .value = value}); }

Expression::Ref Expression::variable(std::size_t index) { return add_step({Op::variable, static_cast<Ref>(index)}); }

Expression::Ref Expression::apply(Op op, Ref a, Ref b, Ref c) {
  if (arity(op) < 2)
    b = a;
  if (arity(op) < 3)
    c = a;
  if (is_constant(a) && is_constant(b) && is_constant(c))
    return constant(value_of(op, steps_[a].value, steps_[b].value, steps_[c].value));
  // Small powers become products, which are quick and show a polynomial's degree.
  for (int exponent = 1; op == Op::power && exponent <= 8; ++exponent)
    if (is(b, exponent))
      return exponent == 1 ? a
                           : apply(Op::multiply, apply(Op::power, a, constant(std::ceil(exponent / 2.0))),
                                   apply(Op::power, a, constant(std::floor(exponent / 2.0))));
  return add_step({op, a, b, c});
}

Expression Expression::ending_at(Ref result) const {
  std::vector<bool> needed(result + 1);
  needed[result] = true;
  for (std::size_t i = result + 1; i-- > 0;)
    if (needed[i] && arity(steps_[i].op) > 0)
      needed[steps_[i].a] = needed[steps_[i].b] = needed[steps_[i].c] = true;
  Expression pruned;
  std::vector<Ref> moved(result + 1);
  for (std::size_t i = 0; i <= result; ++i)
    if (const Step& step = steps_[i]; needed[i])
      moved[i] =
          pruned.add_step(arity(step.op) > 0 ? Step{step.op, moved[step.a], moved[step.b], moved[step.c]} : step);
  return pruned;
}

void Expression::evaluate(Span<const double* const> columns, Span<double> results, std::size_t uniform) const {
  struct Slot {
    const double* values;
    bool varies;
  };
  const std::size_t batch = std::min<std::size_t>(512, results.size());
  thread_local std::vector<double> scratch;
  thread_local std::vector<Slot> slot_storage;
  scratch.resize(std::max(scratch.size(), steps_.size() * batch));
  slot_storage.resize(steps_.size());
  Slot* slots = slot_storage.data();
  double* room = scratch.data();
  for (std::size_t first = 0; first < results.size(); first += batch) {
    const std::size_t count = std::min(batch, results.size() - first);
    for (std::size_t i = 0; i < steps_.size(); ++i) {
      const auto& [op, a, b, c, value] = steps_[i];
      double* own = room + i * batch;
      if (op == Op::variable && a >= uniform) {
        slots[i] = {columns[a] + first, true};
        continue;
      }
      const bool varies = arity(op) > 0 && (slots[a].varies || slots[b].varies || slots[c].varies);
      own = varies && i + 1 == steps_.size() ? results.data() + first : own;
      slots[i] = {own, varies};
      if (!slots[i].varies && first > 0)
        continue;
      if (arity(op) > 0)
        compute(op, slots[a].values, slots[b].values, slots[c].values, {own, slots[i].varies ? count : 1});
      else
        *own = op == Op::constant ? value : *columns[a];
      if (!slots[i].varies)
        std::fill_n(own + 1, count - 1, *own);
    }
    if (const double* last = slots[steps_.size() - 1].values; last != results.data() + first)
      std::copy_n(last, count, results.data() + first);
  }
}

std::optional<int> Expression::degree(const std::vector<std::size_t>& variables) const {
  constexpr int none = 1 << 20;
  std::vector<int> degrees;
  const auto degree_of = [&](const Step& step) {
    if (arity(step.op) == 0)
      return step.op == Op::variable && std::ranges::count(variables, step.a) > 0 ? 1 : 0;
    const int highest = std::max({degrees[step.a], degrees[step.b], degrees[step.c]});
    if (step.op == Op::multiply)
      return std::min(none, degrees[step.a] + degrees[step.b]);
    const bool is_linear = step.op == Op::negate || step.op == Op::add || step.op == Op::subtract ||
                           (step.op == Op::divide && degrees[step.b] == 0) ||
                           (step.op == Op::select && degrees[step.a] == 0);
    return is_linear || highest == 0 ? highest : none;
  };
  degrees.reserve(steps_.size());
  for (const Step& step : steps_)
    degrees.push_back(degree_of(step));
  return degrees.back() < none ? std::optional(degrees.back()) : std::nullopt;
}

Expression::Ref Expression::sum(Ref a, Ref b) {
  if (is(a, 0) || is(b, 0))
    return is(a, 0) ? b : a;
  return apply(Op::add, a, b);
}

Expression::Ref Expression::times(Ref slope, Ref factor) {
  if (is(slope, 0) || is(slope, 1))
    return is(slope, 0) ? slope : factor;
  return apply(Op::multiply, slope, factor);
}

/// The derivative of a step with respect to its first operand.
Expression::Ref Expression::outer_slope(Ref self) {
  const auto [op, a, b, c, value] = steps_[self];
  const Ref one = constant(1);
  const auto square = [&](Ref x) { return apply(Op::multiply, x, x); };
  const auto over = [&](Ref x) { return apply(Op::divide, one, x); };
  const auto minus = [&](Ref x) { return apply(Op::negate, x); };
  // clang-format off
  switch (op) {
  case Op::negate: return minus(one);
  case Op::sin: return apply(Op::cos, a);
  case Op::cos: return minus(apply(Op::sin, a));
  case Op::tan: return sum(one, square(self));
  case Op::asin: return over(apply(Op::sqrt, sum(one, minus(square(a)))));
  case Op::acos: return minus(over(apply(Op::sqrt, sum(one, minus(square(a))))));
  case Op::atan: return over(sum(one, square(a)));
  case Op::sinh: return apply(Op::cosh, a);
  case Op::cosh: return apply(Op::sinh, a);
  case Op::tanh: return sum(one, minus(square(self)));
  case Op::exp: return self;
  case Op::expm1: return sum(one, self);
  case Op::log: return over(a);
  case Op::log1p: return over(sum(one, a));
  case Op::sqrt: return over(sum(self, self));
  case Op::abs: return apply(Op::sign, a);
  case Op::erf: return times(constant(2 * std::numbers::inv_sqrtpi), apply(Op::exp, minus(square(a))));
  case Op::add:
  case Op::subtract: return one;
  case Op::multiply: return b;
  case Op::divide: return over(b);
  case Op::power: return times(b, apply(Op::power, a, sum(b, minus(one))));
  case Op::atan2: return apply(Op::divide, b, sum(square(a), square(b)));
  default: return constant(0);
  }
  // clang-format on
}

Expression::Ref Expression::step_slope(Ref self, const std::vector<Ref>& slopes) {
  const auto [op, a, b, c, value] = steps_[self];
  if (is(slopes[a], 0) && is(slopes[b], 0) && is(slopes[c], 0))
    return slopes[a];
  if (op == Op::select)
    return apply(Op::select, a, slopes[b], slopes[c]);
  if (op == Op::min || op == Op::max)
    return apply(Op::select, op == Op::min ? apply(Op::less, a, b) : apply(Op::less, b, a), slopes[a], slopes[b]);

  Ref first = times(slopes[a], outer_slope(self));
  // In sqrt(max(x, 0)) the inner slope is 0 where the outer one is infinite, and the product must be 0.
  if ((op == Op::sqrt || op == Op::power) && !is_constant(slopes[a]))
    first = apply(Op::select, slopes[a], first, constant(0));
  const auto plus = [&](Ref factor) { return sum(first, times(slopes[b], factor)); };
  // clang-format off
  switch (op) {
  case Op::add: return plus(constant(1));
  case Op::subtract: return plus(constant(-1));
  case Op::multiply: return plus(a);
  case Op::divide: return plus(apply(Op::negate, apply(Op::divide, self, b)));
  case Op::power: return plus(apply(Op::multiply, self, apply(Op::log, a)));
  case Op::atan2:
    return plus(apply(Op::divide, apply(Op::negate, a), sum(apply(Op::multiply, a, a), apply(Op::multiply, b, b))));
  default: return first;
  }
  // clang-format on
}

Expression Expression::derivative(const Rate& rate) const {
  Expression extended = *this;
  std::vector<Ref> slopes;
  for (Ref i = 0; i < steps_.size(); ++i) {
    const Step& step = steps_[i];
    if (step.op == Op::variable)
      slopes.push_back(rate(extended, step.a));
    else
      slopes.push_back(step.op == Op::constant ? extended.constant(0) : extended.step_slope(i, slopes));
  }
  return extended.ending_at(slopes.back());
}

Expression Expression::with_values(Span<const std::optional<double>> values) const {
  Expression bound;
  std::vector<Ref> moved;
  for (const auto& [op, a, b, c, value] : steps_)
    if (op == Op::variable)
      moved.push_back(a < values.size() && values[a] ? bound.constant(*values[a]) : bound.variable(a));
    else
      moved.push_back(op == Op::constant ? bound.constant(value) : bound.apply(op, moved[a], moved[b], moved[c]));
  return bound.ending_at(moved.back());
}

} // namespace rodeo
