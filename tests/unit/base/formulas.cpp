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
