#pragma once

#include "composites/tiling.hpp"
#include "evaluate/discrete_problem.hpp"
#include "fem/lumping.hpp"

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
  /// For the derivatives of a peak; see Weighting::smoothing.
  void set_smoothing(double smoothing) { smoothing_ = smoothing; }

  /// Whether the solves of many samples may throw Interruption. Returns the earlier setting.
  bool allow_stopping(bool may_stop) { return std::exchange(may_stop_, may_stop); }

  /// From now on, sensitivities are those among the designs that are constant on tiles.
  void keep_to_tiles();
  void leave_tiles() { tiling_.reset(); }
  /// Null unless it keeps to tiles.
  const Tiling* tiling() const { return tiling_ ? &*tiling_ : nullptr; }

  /// The solver tolerance that keeps the risk's error far below `gain`, the relative change that must be resolved.
  double tolerance_for_risk(double gain = 1) const;

  /// For designs that only show the way, and for fresh samples: five or six digits are enough, if that saves much.
  double rough_tolerance() const;

  /// `guesses` are earlier states, or empty.
  Evaluation evaluate(const Design& design, std::vector<Block> guesses = {}, double tolerance = full_accuracy);
  /// Only the states and their work; where each sample takes a solve, also the losses.
  Evaluation solve(const Design& design, std::vector<Block> guesses, double tolerance);
  /// Finds the losses, the risk and the objective from the states and their work.
  void weigh(const Design& design, Evaluation& evaluation) const;
  Sensitivity differentiate(const Design& design, const Evaluation& evaluation, double tolerance = full_accuracy);
  /// The same for E[J] in place of the risk.
  Sensitivity differentiate_mean(const Design& design, Evaluation evaluation);

  /// The steps of differentiate() on the route by modes. adjoint_loads() takes a state's loads out of `derivative`.
  ObjectiveDerivative derivative(const Design& design, const Evaluation& evaluation) const;
  /// From a few outcomes that stand for all, and perhaps without its part in θ.
  ObjectiveDerivative rough_derivative(const Design& design, const Evaluation& evaluation) const;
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
  Block moments(const Evaluation& evaluation) const;

  /// The right-hand sides solved so far.
  std::size_t solves() const { return effort_.solves; }
  std::size_t solver_iterations() const { return effort_.iterations; }
  void add_effort_of(const Evaluator& other) {
    effort_ = {solves() + other.solves(), solver_iterations() + other.solver_iterations()};
  }

private:
  void assemble(const Design& design, std::size_t stamp);
  Solution solution(const Design& design, const Evaluation& evaluation) const;
  Assessment assess(std::vector<double> losses) const;
  Assessment integrate(const Block& form, const RiskFunction& risk) const;
  Sensitivity by_modes(const Design& design, const Evaluation& evaluation, double tolerance,
                       std::vector<double>& source_squares);
  Sensitivity by_samples(const Design& design, const Evaluation& evaluation, double tolerance,
                         std::vector<double>& source_squares);
  /// `products` has the sources' densities times those of the adjoint loads, at the nodes.
  void add_source_squares(const Block& products, std::vector<double>& squares) const;

  const DiscreteProblem& problem_;
  Loaded<RiskMeasure> risk_;
  std::optional<Tiling> tiling_;
  std::optional<Lumping> lumping_;
  std::vector<double> reaches_; // for each cell, the square of the way from its sources to its rim
  mutable SolverEffort effort_;
  bool may_stop_ = false;
  double smoothing_ = 0;
};

/// Runs `work`, and gives the message of an Error that ends it, or nothing. An Interruption passes.
/// Under MPI it catches only a solver's
/// failure: any other may have met only some of the ranks, which then cannot go on together.
std::string failure_of(const Ranks& ranks, const std::function<void()>& work);

/// The expectation, as a RiskFunction.
double mean_loss(const Outcomes& outcomes, Span<double> pi);

} // namespace rodeo
