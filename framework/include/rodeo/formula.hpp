#pragma once

#include <rodeo/span.hpp>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace rodeo {

/// A formula typed by the user. Copies are cheap, and threads may share one.
class Formula {
public:
  explicit Formula(double constant = 0);
  /// `origin` opens every message about this formula. Throws InputError if the text does not parse.
  Formula(const std::string& text, const std::vector<std::string>& variables, const std::string& origin);

  /// The value at one point; `values` follows the order of the variables.
  double operator()(Span<const double> values) const;
  double operator()(double only_variable) const { return (*this)({&only_variable, 1}); }
  /// The values at many points: `columns[v][i]` is variable v at point i. Unused variables may be null.
  /// The first `uniform` variables are the same at all points, and their columns hold one value.
  void evaluate(Span<const double* const> columns, Span<double> results, std::size_t uniform = 0) const;

  /// The exact derivative. Jumps, as in `x > 0`, count as flat.
  Formula derivative(std::size_t variable) const;
  bool uses(std::size_t variable) const;
  /// The degree as a polynomial in the given variables, or nothing if it is no polynomial in them.
  std::optional<int> degree(const std::vector<std::size_t>& variables) const;

  /// Throws an InputError that opens with the formula's place in the scenario and its text.
  [[noreturn]] void fail(const std::string& problem) const;
  std::string describe() const;

  struct Program; ///< for the kernel
  explicit Formula(std::shared_ptr<const Program> program) : program_(std::move(program)) {}
  const Program& program() const { return *program_; } ///< for the kernel

private:
  std::shared_ptr<const Program> program_;
};

} // namespace rodeo
