#include "base/formula/enclosure.hpp"
#include "helpers.hpp"

#include <cmath>

using namespace rodeo;
using namespace rodeo::test;

namespace {

Formula in_xy(const std::string& text) { return {text, {"x", "y"}, "test"}; }
double at(const Formula& formula, double x, double y) { return formula(std::vector{x, y}); }

} // namespace

TEST_CASE("formulas: they read as mathematicians write them") {
  CHECK(at(in_xy("-x^2"), 3, 0) == -9);
  CHECK(at(in_xy("2^3^2"), 0, 0) == 512);
  CHECK(at(in_xy("x^-1 + +y"), 4, 1) == 1.25);
  CHECK(at(in_xy("x > 1 && y != 2 ? min(x, y, 7) : max(x, 9)"), 8, 8) == 7);
  CHECK(at(in_xy("x > 1 && y != 2 ? min(x, y, 7) : max(x, 9)"), 8, 2) == 9);
  CHECK(at(in_xy("log(exp(x)) + log10(100) + cos(pi)"), 3, 0) == close_to(4));
  CHECK(std::isnan(at(in_xy("max(0, sqrt(x))"), -1, 0)));
  for (const char* text : {"1,5", "x = 1", "0 < x < 1", "2x", "sin(", "", "q", "sin(1, 2)"})
    CHECK_THROWS_AS(in_xy(text), InputError);
}

TEST_CASE("formulas: derivatives match finite differences") {
  const std::string text = GENERATE("sin(x*y)/cos(x)", "tan(x)-asin(x)*acos(x)", "atan(x)*sinh(x)+cosh(x)*tanh(x)",
                                    "x^y*y^x", "expm1(x)*log1p(x)+exp(-x)*log(x)", "sqrt(abs(-x))*erf(x)",
                                    "atan2(x,x*x+y)", "min(x,y)*max(x,y)", "x<y ? x^3 : 1", "sqrt(max(x-1,0))");
  const Formula f = in_xy(text);
  CHECK(at(f.derivative(0), 0.3, 0.7) ==
        Approx((at(f, 0.3 + 1e-6, 0.7) - at(f, 0.3 - 1e-6, 0.7)) / 2e-6).epsilon(1e-8));
}

TEST_CASE("formulas: polynomials are recognised") {
  CHECK(in_xy("sin(y) * (x - y)^2 / 3").degree({0}) == 2);
  CHECK(in_xy("y < 1 ? x : x * x * x").degree({0}) == 3);
  CHECK_FALSE(in_xy("x < 1 ? x : 0").degree({0}));
  CHECK_FALSE(in_xy("y / x").degree({0}));
}

TEST_CASE("formulas: the left side of && and || guards the right") {
  CHECK(at(in_xy("x > 0 && sqrt(x) > 1"), -1, 0) == 0);
  CHECK(at(in_xy("x <= 0 || log(x) > 1"), -1, 0) == 1);
  CHECK(at(in_xy("x <= 0 || log(x) > 1"), 2, 0) == 0);
  CHECK(std::isnan(at(in_xy("x < 0 && sqrt(x) > 1"), -1, 0)));
  CHECK(std::isnan(at(in_xy("sqrt(x) > 1 || x < 0"), -1, 0)));
}

TEST_CASE("formulas: an enclosure holds every value on its triangle") {
  const std::string text = GENERATE(
      "exp(-((x-.1)^2+y^2)/.01)", "sin(9*x)*cos(7*y)/(2+x)", "tanh(30*x)+erf(9*y)-atan(50*x*y)",
      "cosh(x)*sinh(3*y)+tan(2*x)", "sqrt(x^2+y^2)<.5 ? 2 : -x", "abs(x)<.2 && abs(y)<.3 || x>y",
      "min(x,y,.2)*max(x*y,0)", "floor(3*x)*sign(y)", "atan2(y,x)", "x^10+(y+2)^-1.5+2^x+y^11",
      "asin(x/2)*acos(y/2)+log1p(x*x)", "max(x,0) ? 1 : 5", "max(x,0) > 0", "(x<0) == (y<0)", "(x<0)+(y<0) >= 1",
      "max(x,0) <= 0", "(x<.1)+(y<0) < 1.5", "floor(2*x) == 0", "floor(2*x) < 1", "sign(max(x,0))", "1/x");
  const Formula f = in_xy(text);
  Dice dice(3);
  int faults = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const double size = std::pow(10, dice.between(-3, 0));
    std::array<CornerValues, 2> corners{};
    for (CornerValues& axis : corners) {
      const double middle = dice.between(-0.8, 0.8);
      std::ranges::generate(axis, [&] { return middle + size * dice.between(-1, 1); });
      axis[3] = axis[2];
    }
    const Band band = enclose(f, corners).value;
    for (int k = 0; k < 10; ++k) {
      const double a = dice.between(0, 1);
      const double b = dice.between(0, 1 - a);
      const auto inside = [&](const CornerValues& v) { return a * v[0] + b * v[1] + (1 - a - b) * v[2]; };
      const double value = at(f, inside(corners[0]), inside(corners[1]));
      const double rounding = 1e-11 * (1 + std::abs(value));
      faults += std::abs(value - inside(band.linear)) > band.slack + rounding || value < band.low - rounding ||
                        value > band.high + rounding
                    ? 1
                    : 0;
    }
  }
  INFO(text);
  CHECK(faults == 0);
}
