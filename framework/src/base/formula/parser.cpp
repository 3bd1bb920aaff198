// muparser reads the text. Its bytecode then becomes an Expression, which can be differentiated and shared by threads.
#include "base/formula/expression.hpp"
#include "base/text.hpp"

#include <muParser.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace rodeo {
namespace {

using Ref = Expression::Ref;

struct Function {
  const char* name;
  Op op;
  double factor = 1;
};

// clang-format off
std::vector<Function> functions = {
    {"sin", Op::sin}, {"cos", Op::cos}, {"tan", Op::tan}, {"asin", Op::asin}, {"acos", Op::acos}, {"atan", Op::atan},
    {"sinh", Op::sinh}, {"cosh", Op::cosh}, {"tanh", Op::tanh}, {"exp", Op::exp}, {"expm1", Op::expm1},
    {"log", Op::log}, {"ln", Op::log}, {"log1p", Op::log1p}, {"log10", Op::log, std::numbers::log10e},
    {"log2", Op::log, std::numbers::log2e}, {"sqrt", Op::sqrt}, {"abs", Op::abs}, {"sign", Op::sign},
    {"floor", Op::floor}, {"erf", Op::erf}, {"atan2", Op::atan2}, {"pow", Op::power}, {"min", Op::min}, {"max", Op::max}};
// clang-format on

// muparser needs callbacks to know each function's arity. Their values are never used.
double takes_one(void* /*function*/, double a) { return a; }
double takes_two(void* /*function*/, double a, double /*b*/) { return a; }
double takes_many(void* /*function*/, const double* values, int /*count*/) { return values[0]; }
double minus_sign(double a) { return -a; }
double plus_sign(double a) { return a; }

void define_language(mu::Parser& parser) {
  parser.EnableOptimizer(false);
  parser.ClearFun();
  parser.ClearConst();
  parser.ClearInfixOprt();
  parser.DefineConst("pi", std::numbers::pi);
  parser.DefineInfixOprt("-", minus_sign);
  parser.DefineInfixOprt("+", plus_sign);
  for (Function& function : functions) {
    if (function.op == Op::min || function.op == Op::max)
      parser.DefineFunUserData(function.name, takes_many, &function);
    else if (function.op >= Op::add)
      parser.DefineFunUserData(function.name, takes_two, &function);
    else
      parser.DefineFunUserData(function.name, takes_one, &function);
  }
}

class Translator {
public:
  explicit Translator(const double* variables) : variables_(variables) {}

  Expression translate(const mu::ParserByteCode& code) {
    for (const mu::SToken* token = code.GetBase(); token->Cmd != mu::cmEND; ++token)
      read(*token);
    const Ref result = pop();
    return expression_.ending_at(result);
  }

private:
  Ref pop() {
    if (stack_.empty())
      throw std::invalid_argument("an operand is missing.");
    const Ref top = stack_.back();
    stack_.pop_back();
    return top;
  }
  void push(Ref step) { stack_.push_back(step); }
  void binary(Op op, bool swapped = false) {
    const Ref b = pop();
    const Ref a = pop();
    push(swapped ? expression_.apply(op, b, a) : expression_.apply(op, a, b));
  }

  void call(const mu::SToken& token) {
    const auto* function = static_cast<const Function*>(token.Fun.cb._pUserData);
    if (function == nullptr) {
      if (token.Fun.cb.call_fun<1>(1.0) < 0)
        push(expression_.apply(Op::negate, pop()));
      return;
    }
    if (function->op < Op::add)
      push(expression_.apply(function->op, pop()));
    for (int i = 1; i < std::abs(token.Fun.argc); ++i)
      binary(function->op);
    if (function->factor != 1) {
      push(expression_.constant(function->factor));
      binary(Op::multiply);
    }
  }

  void read(const mu::SToken& token) {
    // clang-format off
    switch (token.Cmd) {
    case mu::cmVAL: return push(expression_.constant(token.Val.data2));
    case mu::cmVAR: return push(expression_.variable(static_cast<std::size_t>(token.Val.ptr - variables_)));
    case mu::cmFUNC: return call(token);
    case mu::cmADD: return binary(Op::add);
    case mu::cmSUB: return binary(Op::subtract);
    case mu::cmMUL: return binary(Op::multiply);
    case mu::cmDIV: return binary(Op::divide);
    case mu::cmPOW: return binary(Op::power);
    case mu::cmLT: return compare(Op::less, false);
    case mu::cmGT: return compare(Op::less, true);
    case mu::cmLE: return compare(Op::less_equal, false);
    case mu::cmGE: return compare(Op::less_equal, true);
    case mu::cmEQ: return binary(Op::equal);
    case mu::cmLAND: return binary(Op::both);
    case mu::cmLOR: return binary(Op::either);
    case mu::cmNEQ: binary(Op::equal); push(expression_.constant(0)); return binary(Op::equal);
    case mu::cmIF:
    case mu::cmELSE: return;
    case mu::cmENDIF: return choose();
    default: throw std::invalid_argument("a formula cannot assign or hold text. Compare with ==.");
    }
    // clang-format on
  }

  void compare(Op op, bool swapped) {
    if (stack_.size() >= 2 && std::ranges::count(comparisons_, stack_[stack_.size() - 2]) > 0)
      throw std::invalid_argument("comparisons do not chain. Write a < x && x < b.");
    binary(op, swapped);
    if (!expression_.is_constant(stack_.back()))
      comparisons_.push_back(stack_.back());
  }

  void choose() {
    const Ref otherwise = pop();
    const Ref then = pop();
    push(expression_.apply(Op::select, pop(), then, otherwise));
  }

  const double* variables_;
  Expression expression_;
  std::vector<Ref> stack_;
  std::vector<Ref> comparisons_;
};

std::string explain(const mu::ParserError& error, const std::vector<std::string>& variables) {
  std::string token = error.GetToken();
  token.resize(std::min(token.size(), token.find_first_of(" +-*/^(),")));
  if (error.GetCode() != mu::ecUNASSIGNABLE_TOKEN || token.empty())
    return error.GetMsg() + (error.GetMsg().ends_with('.') ? "" : ".") +
           " Write products as 2*x, powers as x^2 and calls as sin(x).";
  std::vector<std::string> names;
  names.reserve(functions.size());
  for (const Function& function : functions)
    names.emplace_back(function.name);
  if (std::ranges::count(names, token) > 0)
    return "the ( must follow " + token + " directly.";
  std::vector<std::string> all = variables;
  all.insert(all.end(), names.begin(), names.end());
  all.emplace_back("pi");
  return "unknown name " + quoted_text(token) + "." + suggest(token, all) + " (variables: " + join(variables) +
         "; constant: pi; functions: " + join(names) + ")";
}

} // namespace

bool is_reserved(const std::string& name) {
  return name == "pi" || std::ranges::count(functions, name, &Function::name) > 0;
}

Expression parse_expression(const std::string& text, const std::vector<std::string>& variables) {
  std::vector<double> values(variables.size());
  try {
    mu::Parser parser;
    define_language(parser);
    for (std::size_t i = 0; i < variables.size(); ++i)
      parser.DefineVar(variables[i], &values[i]);
    if (text.find('\0') != std::string::npos)
      throw std::invalid_argument("it holds a NUL character.");
    parser.SetExpr(text);
    parser.Eval();
    if (parser.GetNumResults() != 1)
      throw std::invalid_argument("a comma outside a function call. Write decimals with a point.");
    return Translator(values.data()).translate(parser.GetByteCode());
  } catch (const mu::ParserError& error) {
    throw std::invalid_argument(explain(error, variables));
  }
}

} // namespace rodeo
