#pragma once

#include "random/distributions.hpp"

#include <rodeo/block.hpp>

namespace rodeo {

/// Correlates variables of any distributions, by correlating normal variables behind them: the Nataf model.
class Copula {
public:
  /// `correlations` are those of the variables themselves. Throws InputError if they cannot be had.
  Copula(std::vector<Variable> variables, const std::vector<std::string>& names, Block correlations,
         const Origin& origin);

  /// Whether all are normal. Each standardised variable is then a row of mix() times independent normal ones.
  bool is_linear() const;
  const Block& mix() const { return mix_; }
  const Block& correlations() const { return correlations_; }
  /// Turns independent normal variables at these places of each sample into the standardised variables.
  void apply(Block& z, Span<const std::size_t> places) const;

private:
  std::vector<Variable> variables_;
  Block correlations_;
  Block mix_;
};

} // namespace rodeo
