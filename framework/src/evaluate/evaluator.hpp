#pragma once

#include "evaluate/discrete_problem.hpp"
#include "evaluate/smoothing.hpp"

#include <utility>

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
  std::vector<Block> states; ///< nodes × modes; where each sample takes a solve, their LinearFit
  std::vector<Block> work;
  std::size_t stamp = 0; ///< tells whether the matrices still belong to this design
  double tolerance = 0;
  /// The fit that samples were solved from. With it, the same losses come out again.
  std::vector<Block> guesses;

  Smoothing smoothing;
  std::vector<double> smoothed_peaks; ///< without the offset; empty without a width
  std::optional<Assessment> smoothed; ///< if that changes the risk

  /// What derivatives are taken of.
  const Assessment& steering() const { return smoothed ? *smoothed : *this; }
  double smoothed_objective() const { return smoothed ? smoothed->risk + (objective - risk) : objective; }
};

/// design → assembly → StateSolver → Objective → RiskMeasure → adjoint → sensitivity
class Evaluator {
public:
  static constexpr double full_accuracy = 1e-10;

  explicit Evaluator(const DiscreteProblem& problem) : Evaluator(problem, problem.risk) {}
  /// With another risk in place of the problem's.
  Evaluator(const DiscreteProblem& problem, Loaded<RiskMeasure> risk) : problem_(problem), risk_(std::move(risk)) {}

  RiskLaws laws() const { return risk_.call(&RiskMeasure::laws); }
  /// Whether the objective is made of the states' work, and they are their own adjoints.
  bool is_self_adjoint() const;

  bool is_peak() const { return problem_.objective.call(&Objective::is_peak); }

  /// Whether the solves of many samples may throw Interruption. Returns the earlier setting.
  bool allow_stopping(bool may_stop) { return std::exchange(may_stop_, may_stop); }

  /// The solver tolerance that keeps the risk's error far below `gain`, the relative change that must be resolved.
  double tolerance_for_risk(double gain = 1) const;

  /// For the gradient that a run steers by.
  double tolerance_for_adjoints() const;

  /// For designs that only show the way, and for fresh samples: five or six digits are enough, if that saves much.
  double rough_tolerance() const;

  /// `guesses` are earlier states, or empty.
  Evaluation evaluate(const Design& design, std::vector<Block> guesses = {}, double tolerance = full_accuracy,
                      const Smoothing& smoothing = {});
  /// Only the states and their work; where each sample takes a solve, also the losses.
  Evaluation solve(const Design& design, std::vector<Block> guesses, double tolerance, const Smoothing& smoothing = {});
  /// The same design under another smoothing, with as few solves as the route allows.
  void smooth_anew(const Design& design, Evaluation& evaluation, const Smoothing& smoothing);
  /// Finds the losses, the risk and the objective from the states and their work.
  void weigh(const Design& design, Evaluation& evaluation) const;
  /// Of the risk as the evaluation smooths it.
  Sensitivity differentiate(const Design& design, const Evaluation& evaluation, double tolerance = full_accuracy);

  /// The steps of differentiate() on the route by modes. adjoint_loads() takes a state's loads out of `derivative`.
  ObjectiveDerivative derivative(const Design& design, const Evaluation& evaluation) const;
  /// Of the true risk, from a few outcomes that stand for all, and perhaps without its part in θ. For `smoothing`, see
  /// Weighting.
  ObjectiveDerivative rough_derivative(const Design& design, const Evaluation& evaluation, double smoothing) const;
  Block adjoint_loads(std::size_t state, ObjectiveDerivative& derivative) const;
  Block solve_adjoint(std::size_t state, const Design& design, const Evaluation& evaluation, Block loads,
                      double tolerance);

  /// The symmetric C of J = zᵀCz; empty if the objective is not quadratic.
  Block form_of(const Design& design, const Evaluation& evaluation) const;
  /// J for any samples. `form` is that of form_of().
  std::vector<double> losses(const Design& design, const Evaluation& evaluation, const Block& form,
                             const Samples& samples) const;
  /// Calls the risk plugin, and checks what it returns.
  double risk_of(const Outcomes& outcomes, Span<double> pi) const;
  /// E[π z zᵀ]
  Block moments(const Assessment& assessment) const;

  /// The designs solved so far.
  std::size_t evaluations() const { return evaluations_; }
  /// The right-hand sides solved so far.
  std::size_t solves() const { return effort_.solves; }
  std::size_t solver_iterations() const { return effort_.iterations; }
  /// Under a sampler that integrates.
  Assessment integrate(const Block& form, const RiskFunction& risk) const;

private:
  RiskFunction risk_function() const;
  void assemble(const Design& design, std::size_t stamp);
  Solution solution(const Design& design, const Evaluation& evaluation) const;
  Assessment assess(std::vector<double> losses, const RiskFunction& risk) const;
  std::vector<double> smoothed_peaks(const Design& design, const Evaluation& evaluation) const;
  void smooth(const Design& design, const Block& form, Evaluation& evaluation) const;
  Sensitivity by_modes(const Design& design, const Evaluation& evaluation, double tolerance);
  Sensitivity by_samples(const Design& design, const Evaluation& evaluation, double tolerance);

  const DiscreteProblem& problem_;
  Loaded<RiskMeasure> risk_;
  mutable SolverEffort effort_;
  std::size_t evaluations_ = 0;
  bool may_stop_ = false;
};

/// Runs `work`, and gives the message of an Error that ends it, or nothing. An Interruption passes.
/// Under MPI it catches only a solver's
/// failure: any other may have met only some of the ranks, which then cannot go on together.
std::string failure_of(const Ranks& ranks, const std::function<void()>& work);

} // namespace rodeo
