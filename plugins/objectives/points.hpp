#pragma once

#include <rodeo/objective.hpp>

namespace rodeo::objectives {

/// The formulas' variables are x, y and z, and then the arguments.
constexpr std::size_t coordinates = 3;

/// A formula for each material. Two copies of one formula are evaluated once.
using Pair = std::array<Formula, 2>;
inline bool are_same(const Pair& pair) { return &pair[0].program() == &pair[1].program(); }

/// g and its derivatives. Arguments are numbered from 0 for u1.
struct Series {
  struct Second {
    std::size_t a;
    std::size_t b;
    Pair formulas;
  };
  Pair value;
  std::vector<std::size_t> used;
  std::vector<Pair> first;    ///< by argument
  std::vector<Second> second; ///< those that are not zero, if g is quadratic
};

/// How much of each material's formula counts at a point.
enum class Mix { blend, difference };

void add_scaled(double factor, const double* values, Span<double> sums);
double dot(const double* a, const double* b, std::size_t count);

/// The quadrature points of some cells, with the modes of each argument there.
class Points {
public:
  Points(const Solution& solution, const Series& series, Span<const Id> cells);

  std::size_t size() const { return places_.size(); }
  Id cell(std::size_t p) const { return cells_[p / solution_.mesh.corners()]; }
  double weight(std::size_t p) const {
    return solution_.mesh.measures[cell(p)] / static_cast<double>(solution_.mesh.corners());
  }
  const Block& modes(std::size_t a) const { return modes_[a]; }
  Span<const std::size_t> coefficients(std::size_t a) const { return solution_.states[a / 2].coefficients; }

  /// Readies at_mean(). The modes then lose their column 0, and are the deviations from it.
  void split_off_mean();
  std::vector<double> at_mean(const Pair& g, Mix mix);

  /// sums += factor g at one point, for a batch of samples. `z` has a row a coefficient and a column a sample.
  void add_at_samples(const Pair& g, Mix mix, std::size_t p, const Block& z, double factor, Span<double> sums);

private:
  double theta(std::size_t p) const { return solution_.design.theta[cell(p)]; }
  void take_samples(std::size_t a, std::size_t p, const Block& z);
  void evaluate(const Formula& g, const Block& variables, std::size_t uniform, Span<double> values);
  void require_finite(const Formula& g, const Block& variables, std::size_t uniform, Span<const double> values) const;

  const Solution& solution_;
  const Series& series_;
  Span<const Id> cells_;
  std::vector<Point> places_;
  std::vector<Block> modes_;
  Block means_;
  Block arguments_;
  std::vector<const double*> columns_;
  std::vector<double> values_;
};

} // namespace rodeo::objectives
