#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// Adds up the LinearFit of each state over the problem's own samples.
/// With several ranks and `earlier` fits, it rounds each term to 12 digits of those. Such terms add exactly, and so
/// give the same sum whichever rank has them, unless a state is thousands of times its earlier fit.
class FitSums {
public:
  FitSums(const DiscreteProblem& problem, Span<const Block> earlier);

  bool rounds_terms() const { return states_[0].rounder > 0; }
  void add(const Panel& panel);
  /// Every rank must call these two.
  bool are_exact() const;
  std::vector<Block> finish();

private:
  struct State {
    Block sums;         // a row for each column of the fit
    double rounder = 0; // Adding it to a term and taking it away again rounds the term.
    bool has_outgrown = false;
  };

  const DiscreteProblem& problem_;
  std::vector<State> states_;
};

} // namespace rodeo
