// Affine arithmetic, with the linear part kept as its values at the corners, and an interval beside it.
#include "base/formula/enclosure.hpp"

#include "base/formula/expression.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace rodeo {
namespace {

using std::numbers::pi;

Band between(double low, double high) {
  if (!std::isfinite(high - low))
    return {{}, HUGE_VAL, low > -HUGE_VAL ? low : -HUGE_VAL, high < HUGE_VAL ? high : HUGE_VAL};
  const double middle = low + (high - low) / 2;
  return {{middle, middle, middle, middle}, (high - low) / 2, low, high};
}
Band exactly(double value) { return between(value, value); }
Band unknown() { return between(-HUGE_VAL, HUGE_VAL); }
bool is_constant(const Band& a) { return a.low == a.high; }
bool is_zero(const Band& a) { return a.low == 0 && a.high == 0; }
double middle_of(const Band& a) { return std::ranges::min(a.linear) + a.rise() / 2; }

/// Lets the interval and the linear function tighten each other.
Band tightened(Band a) {
  if (!(a.slack <= (a.high - a.low) / 2) || !std::isfinite(a.slack + a.rise()))
    return between(a.low, a.high);
  a.low = std::max(a.low, std::ranges::min(a.linear) - a.slack);
  a.high = std::max(a.low, std::min(a.high, std::ranges::max(a.linear) + a.slack));
  return a;
}

template <class Rule> CornerValues at_corners(const Rule& rule) { return {rule(0), rule(1), rule(2), rule(3)}; }

Band negated(const Band& a) {
  return {at_corners([&](int i) { return -a.linear[i]; }), a.slack, -a.high, -a.low};
}

Band plus(const Band& a, const Band& b) {
  return tightened({at_corners([&](int i) { return a.linear[i] + b.linear[i]; }), a.slack + b.slack, a.low + b.low,
                    a.high + b.high});
}
Band minus(const Band& a, const Band& b) { return plus(a, negated(b)); }

Band times(const Band& a, const Band& b) {
  const auto product = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  auto [low, high] = std::ranges::minmax(
      {product(a.low, b.low), product(a.low, b.high), product(a.high, b.low), product(a.high, b.high)});
  const double x = middle_of(a);
  const double y = middle_of(b);
  double bend = (a.rise() / 2 + a.slack) * (b.rise() / 2 + b.slack);
  double offset = 0;
  if (&a == &b) { // A square bends only upward.
    low = std::max(low, 0.0);
    offset = bend /= 2;
  }
  return tightened({at_corners([&](int i) { return x * b.linear[i] + y * (a.linear[i] - x) + offset; }),
                    std::abs(x) * b.slack + std::abs(y) * a.slack + bend, low, high});
}

/// For a function that turns at most once and changes its bend at most once: its chord, and how far it strays from
/// that.
template <class Function>
Band smooth(const Band& a, const Function& f, double turning_point = NAN, double inflection = 0) {
  const double first = f(a.low);
  const double last = f(a.high);
  if (std::isnan(first) || std::isnan(last))
    return unknown();
  auto [low, high] = std::ranges::minmax({first, last});
  if (turning_point > a.low && turning_point < a.high) {
    low = std::min(low, f(turning_point));
    high = std::max(high, f(turning_point));
  }
  const double slope = (last - first) / (a.high - a.low);
  if (!std::isfinite(slope + a.slack))
    return between(low, high);
  double below = 0;
  double above = 0;
  const auto add_stretch = [&](double from, double to) {
    // Where it bends one way, a function strays from a chord by at most twice what it does in the middle.
    const auto strays = [&](double x) { return f(x) - first - slope * (x - a.low); };
    const double start = from == a.low ? 0 : strays(from);
    const double end = to == a.high ? 0 : strays(to);
    const double bulge = 2 * strays(from / 2 + to / 2) - start - end;
    below = std::min({below, start + std::min(bulge, 0.0), end + std::min(bulge, 0.0)});
    above = std::max({above, start + std::max(bulge, 0.0), end + std::max(bulge, 0.0)});
  };
  const bool inflects = inflection > a.low && inflection < a.high;
  add_stretch(a.low, inflects ? inflection : a.high);
  if (inflects)
    add_stretch(inflection, a.high);
  return tightened({at_corners([&](int i) { return first + slope * (a.linear[i] - a.low) + (below + above) / 2; }),
                    std::abs(slope) * a.slack + (above - below) / 2, low, high});
}

/// An enclosure is wider than the truth, and so can reach outside a function's domain where the truth does not.
Band within(Band a, double low, double high) {
  if (a.high >= low && a.low <= high) {
    a.low = std::max(a.low, low);
    a.high = std::min(a.high, high);
  }
  return a;
}

Band inverse(const Band& a) {
  if (a.low > 0 || a.high < 0)
    return smooth(a, [](double x) { return 1 / x; });
  return a.low == 0 && a.high > 0 ? between(1 / a.high, HUGE_VAL) : unknown();
}

Band function_of(Op op, const Band& a) {
  const auto f = [op](double x) { return Expression::value_of(op, x); };
  const auto next_turn = [&](double phase) { return std::ceil((a.low - phase) / pi) * pi + phase; };
  if (op == Op::sin || op == Op::cos)
    return a.high - a.low < pi
               ? smooth(a, f, next_turn(op == Op::sin ? pi / 2 : 0), next_turn(op == Op::sin ? 0 : pi / 2))
               : between(-1, 1);
  if (op == Op::tan)
    return next_turn(pi / 2) > a.high ? smooth(a, f, NAN, next_turn(0)) : unknown();
  if (op == Op::asin || op == Op::acos)
    return smooth(within(a, -1, 1), f);
  if (op == Op::sqrt || op == Op::log || op == Op::log1p)
    return smooth(within(a, op == Op::log1p ? -1 : 0, HUGE_VAL), f);
  return smooth(a, f, op == Op::cosh ? 0 : NAN);
}

Band power(const Band& a, const Band& b) {
  if (!is_constant(b))
    return function_of(Op::exp, times(b, function_of(Op::log, a)));
  if (b.low < 0)
    return inverse(power(a, negated(b)));
  return smooth(
      b.low == std::floor(b.low) ? a : within(a, 0, HUGE_VAL), [&](double x) { return std::pow(x, b.low); }, 0);
}

bool is_same_edge(const Band& a, const Band& b) { return a.linear == b.linear || a.linear == negated(b).linear; }

void note_edge(Enclosure& into, const Band& edge) {
  into.has_more_edges = into.has_more_edges || (into.edge && !is_same_edge(*into.edge, edge));
  if (!into.edge || (edge.is_linear() && !into.edge->is_linear()))
    into.edge = edge;
}

/// A value with the edges of those that it is made of.
Enclosure made_of(const Band& value, std::initializer_list<const Enclosure*> parts) {
  Enclosure whole{value, {}};
  for (const Enclosure* part : parts)
    if (part->edge && !is_constant(value)) {
      note_edge(whole, *part->edge);
      whole.has_more_edges = whole.has_more_edges || part->has_more_edges;
      whole.may_jump = whole.may_jump || part->may_jump;
    }
  return whole;
}

enum class Join { continuous, jumping };

/// `positive` where `test` is above 0, and `negative` where it is below.
Enclosure by_sign(const Enclosure& test, const Enclosure& positive, const Enclosure& negative, Join join) {
  // Where the test is 0 on a whole branch, its edge decides which of the two counts.
  const bool may_rest_at_zero = join == Join::jumping && test.edge && (test.value.low == 0 || test.value.high == 0);
  if (!test.value.changes_sign() && !may_rest_at_zero)
    return test.value.low + test.value.high > 0 ? positive : negative;
  Enclosure result = made_of(
      between(std::min(positive.value.low, negative.value.low), std::max(positive.value.high, negative.value.high)),
      {&test, &positive, &negative});
  if (!is_constant(result.value) && !may_rest_at_zero && !test.may_jump)
    note_edge(result, test.value);
  result.may_jump = result.edge && (result.may_jump || join == Join::jumping);
  return result;
}

/// A continuous quantity is 0 only on a set without measure, unless it is so on a whole branch.
Enclosure by_truth(const Enclosure& test, const Enclosure& then, const Enclosure& otherwise) {
  if (is_zero(test.value))
    return otherwise;
  if (!test.edge || test.value.low > 0 || test.value.high < 0)
    return then;
  Enclosure either = test;
  either.value = between(0, 1);
  return by_sign(either, then, otherwise, Join::jumping);
}

Enclosure angle(const Enclosure& y, const Enclosure& x) {
  const auto arc = [](const Band& top, const Band& bottom) {
    return function_of(Op::atan, times(top, inverse(bottom)));
  };
  if (x.value.low > 0)
    return made_of(arc(y.value, x.value), {&y, &x});
  const auto half_plane = [&](double side) {
    if (x.value.high < 0)
      return made_of(plus(exactly(side * pi), arc(y.value, x.value)), {&y, &x});
    return made_of(minus(exactly(side * pi / 2), arc(x.value, y.value)), {&y, &x});
  };
  return by_sign(y, half_plane(1), half_plane(-1), Join::jumping);
}

Enclosure extreme(Op op, const Enclosure& a, const Enclosure& b) {
  const Band excess = minus(a.value, b.value);
  Enclosure result = by_sign(made_of(op == Op::max ? excess : negated(excess), {&a, &b}), a, b, Join::continuous);
  const auto pick = [op](double x, double y) { return op == Op::max ? std::max(x, y) : std::min(x, y); };
  if (excess.changes_sign())
    result.value = between(pick(a.value.low, b.value.low), pick(a.value.high, b.value.high));
  return result;
}

Enclosure rounded_down(const Enclosure& a) {
  const double step = std::round(a.value.low / 2 + a.value.high / 2);
  if (!std::isfinite(step))
    return made_of(unknown(), {&a});
  const double margin = 1e-7 * std::min(1.0, a.value.high - a.value.low);
  const Band steps = between(std::floor(a.value.low + margin), std::floor(a.value.high - margin));
  Enclosure result = made_of(steps, {&a});
  if (!is_constant(steps)) {
    note_edge(result, minus(a.value, exactly(step)));
    result.has_more_edges = result.has_more_edges || steps.high > steps.low + 1;
    result.may_jump = true;
  }
  return result;
}

Enclosure step_of(Op op, const Enclosure& a, const Enclosure& b, const Enclosure& c) {
  static const Enclosure yes{exactly(1), {}};
  static const Enclosure no{exactly(0), {}};
  const auto of_both = [&](const Band& value) { return made_of(value, {&a, &b}); };
  // clang-format off
  switch (op) {
  case Op::negate: return of_both(negated(a.value));
  case Op::add: return of_both(plus(a.value, b.value));
  case Op::subtract: return of_both(minus(a.value, b.value));
  case Op::multiply: return of_both(times(a.value, b.value));
  case Op::divide: return of_both(times(a.value, inverse(b.value)));
  case Op::power: return of_both(power(a.value, b.value));
  case Op::atan2: return angle(a, b);
  case Op::min:
  case Op::max: return extreme(op, a, b);
  case Op::abs: {
    Enclosure size = by_sign(a, a, of_both(negated(a.value)), Join::continuous);
    if (a.value.changes_sign())
      size.value = between(0, size.value.high);
    return size;
  }
  case Op::sign: return by_sign(a, yes, {exactly(-1), {}}, Join::jumping);
  case Op::floor: return rounded_down(a);
  case Op::less: return by_sign(of_both(minus(b.value, a.value)), yes, no, Join::jumping);
  case Op::less_equal: return by_sign(of_both(minus(a.value, b.value)), no, yes, Join::jumping);
  case Op::equal: return by_truth(of_both(minus(a.value, b.value)), no, yes);
  case Op::both: return by_truth(a, by_truth(b, yes, no), no);
  case Op::either: return by_truth(a, yes, by_truth(b, yes, no));
  case Op::select: return by_truth(a, b, c);
  default: return of_both(function_of(op, a.value));
  }
  // clang-format on
}

} // namespace

double Band::rise() const { return std::ranges::max(linear) - std::ranges::min(linear); }

bool Band::is_linear() const { return slack <= 1e-12 * rise(); }

bool Band::changes_sign() const {
  const double rounding = 1e-7 * rise();
  return low < -rounding && high > rounding;
}

Enclosure enclose(const Formula& formula, Span<const CornerValues> variables) {
  thread_local std::vector<Enclosure> found;
  found.clear();
  for (const auto& [op, a, b, c, value] : formula.program().expression.steps()) {
    if (op == Op::constant)
      found.push_back({exactly(value), {}});
    else if (op == Op::variable)
      found.push_back({{variables[a], 0, std::ranges::min(variables[a]), std::ranges::max(variables[a])}, {}});
    else if (is_constant(found[a].value) && is_constant(found[b].value) && is_constant(found[c].value))
      found.push_back(
          {exactly(Expression::value_of(op, found[a].value.low, found[b].value.low, found[c].value.low)), {}});
    else
      found.push_back(step_of(op, found[a], found[b], found[c]));
  }
  return found.back();
}

} // namespace rodeo
