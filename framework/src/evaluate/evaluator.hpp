#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// The losses of some outcomes, and their risk.
struct Assessment {
  double risk = 0;
  std::vector<double> losses;
  std::vector<double> weights;       ///< probability times π; empty under a sampler that integrates
  std::vector<double> probabilities; ///< empty unless the sampler integrates
  Block moments;                     ///< likewise; see Evaluator::moments
};

/// Everything that is known of a design once its states are solved.
struct Evaluation : Assessment {
  double objective = 0;      ///< the risk plus ∫h(θ)
  std::vector<Block> states; ///< nodes × modes
  std::vector<Block> work;
  std::size_t stamp = 0; ///< tells whether the matrices still belong to this design
};

/// design → assembly → StateSolver → Objective → RiskMeasure → adjoint → sensitivity
class Evaluator {
public:
  static constexpr double full_accuracy = 1e-10;

  explicit Evaluator(const DiscreteProblem& problem) : problem_(problem) {}

  /// The solver tolerance that keeps the risk's error far below `gain`, the relative change that must be resolved.
  double tolerance_for_risk(double gain = 1) const;

  /// `guesses` are earlier states, or empty.
  Evaluation evaluate(const Design& design, std::vector<Block> guesses = {}, double tolerance = full_accuracy);
  Sensitivity differentiate(const Design& design, const Evaluation& evaluation, double tolerance = full_accuracy);
  /// The same for E[J] in place of the risk.
  Sensitivity differentiate_mean(const Design& design, Evaluation evaluation);

  /// The symmetric C of J = zᵀCz; empty if the objective is not quadratic.
  Block form_of(const Design& design, const Evaluation& evaluation) const;
  /// J for any samples. `form` is that of form_of().
  std::vector<double> losses(const Design& design, const Evaluation& evaluation, const Block& form,
                             const Samples& samples) const;
  /// Calls the risk plugin, and checks what it returns.
  double risk_of(const Outcomes& outcomes, Span<double> pi) const;
  /// E[π z zᵀ]
  Block moments(const Evaluation& evaluation) const;

  /// The right-hand sides solved so far.
  std::size_t solves() const { return effort_.solves; }
  std::size_t solver_iterations() const { return effort_.iterations; }

private:
  void assemble(const Design& design, std::size_t stamp);
  Solution solution(const Design& design, const Evaluation& evaluation) const;
  Assessment assess(std::vector<double> losses) const;
  Assessment integrate(const Block& form, const RiskFunction& risk) const;
  Block adjoint(std::size_t state, const Evaluation& evaluation, ObjectiveDerivative& derivative,
                const std::function<void()>& need_matrices, double tolerance);

  const DiscreteProblem& problem_;
  SolverEffort effort_;
};

/// The expectation, as a RiskFunction.
double mean_loss(const Outcomes& outcomes, Span<double> pi);

} // namespace rodeo
