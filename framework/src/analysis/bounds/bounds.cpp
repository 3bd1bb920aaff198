// P1 states give too little work, and a flux in equilibrium too much, in every outcome. A monotone risk keeps that
// order, so each bound takes the one that errs on its side. docs/trust.md has the argument.
#include "analysis/bounds/bounds.hpp"

#include "analysis/bounds/equilibrated_flux.hpp"
#include "analysis/bounds/jumps.hpp"
#include "analysis/bounds/least_cost.hpp"
#include "base/context.hpp"
#include "optimize/initial_design.hpp"
#include "optimize/merit.hpp"
#include "optimize/relaxation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// The convex problem is solved until the bound is this near its optimum, or for this many steps.
constexpr double wanted_gap = 1e-3;
constexpr int most_steps = 400;
constexpr int steps_between_bounds = 10;
/// Ten times the solver's tolerance. It keeps a bound that is sharp on its side.
constexpr double margin = 1e-9;

class Certifier {
public:
  Certifier(const DiscreteProblem& problem, const SolverFactory& make_solver, const Loaded<RiskMeasure>& risk)
      : problem_(problem), space_(problem.space), make_solver_(make_solver), evaluator_(problem, risk) {}

  double upper_by_fluxes(const Design& design, Evaluation evaluation) {
    weigh_fluxes(design, evaluation);
    return evaluation.objective;
  }

  double lower(Design start, const std::vector<Block>& guesses, bool minimises) {
    if (!meets_volume(space_, start.theta))
      move_to_volume(space_, start);
    Relaxation relaxation(problem_, evaluator_, minimises ? Mean::arithmetic : Mean::harmonic, std::move(start),
                          guesses);
    return minimises ? lower_by_states(relaxation) : lower_by_fluxes(relaxation);
  }

private:
  /// For the minimised energy: the lowest point of a tangent plane to the problem with the arithmetic mean.
  double lower_by_states(Relaxation& relaxation) const {
    double best = -HUGE_VAL;
    for (int step = 0; step <= most_steps; ++step) {
      const bool is_last = step == most_steps || is_stopping() || relaxation.improve() == 0;
      if (step % steps_between_bounds != 0 && !is_last)
        continue;
      const Tangent tangent = tangent_of_states(relaxation);
      best = std::max(best, relaxation.evaluation().objective + least_change(space_, relaxation.design(), tangent));
      if (is_last || relaxation.evaluation().objective - best <= wanted_gap * relaxation.scale())
        break;
    }
    return best;
  }

  /// For the maximised energy: the same with the harmonic mean, whose inverse is linear in θ.
  double lower_by_fluxes(Relaxation& relaxation) {
    constexpr double least_gain = 1e-6;
    for (int step = 0; step < most_steps && !is_stopping() && relaxation.improve() > least_gain;)
      ++step;
    const Design& design = relaxation.design();
    Evaluation evaluation = relaxation.evaluation();
    const std::vector<std::unique_ptr<EquilibratedFlux>> fluxes = weigh_fluxes(design, evaluation);
    const Block moments = evaluator_.moments(evaluation);
    Tangent tangent{Block(design.theta.size(), fluxes[0]->controls()), std::vector<double>(design.theta.size())};
    const double resistance_gap = 1 / space_.composites.alpha - 1 / space_.composites.beta;
    for (std::size_t s = 0; s < fluxes.size(); ++s) {
      const std::vector<std::size_t>& places = problem_.joint.coefficients[s];
      Block weights(places.size(), places.size());
      for (std::size_t i = 0; i < places.size(); ++i)
        for (std::size_t j = 0; j < places.size(); ++j)
          weights(i, j) = -resistance_gap * moments(places[i], places[j]);
      fluxes[s]->add_squares(weights, tangent.slopes, tangent.mean_slopes);
    }
    return evaluation.objective + least_change(space_, design, tangent);
  }

  std::vector<std::unique_ptr<EquilibratedFlux>> weigh_fluxes(const Design& design, Evaluation& evaluation) {
    const FacetMesh facets(problem_.mesh);
    const TensorField& conductivity = problem_.third.laid_over(design.conductivity, with_third_);
    std::vector<std::unique_ptr<EquilibratedFlux>> fluxes;
    for (std::size_t s = 0; s < problem_.equations.size(); ++s) {
      const StateEquation& equation = problem_.equations[s];
      fluxes.push_back(
          std::make_unique<EquilibratedFlux>(facets, equation, problem_.loads[s].fields, conductivity, make_solver_()));
      evaluation.work[s] = fluxes.back()->energy();
      equation.add_reference_work(evaluation.work[s]);
    }
    evaluator_.weigh(design, evaluation);
    return fluxes;
  }

  Tangent tangent_of_states(const Relaxation& relaxation) const {
    const std::size_t cells = space_.mesh.cell_count();
    Tangent tangent{Block(cells, 1), std::vector<double>(cells)};
    for (std::size_t c = 0; c < cells; ++c)
      tangent.slopes(c, 0) = tangent.mean_slopes[c] =
          (space_.composites.beta - space_.composites.alpha) * trace(relaxation.sensitivity().m.get(c));
    return tangent;
  }

  const DiscreteProblem& problem_;
  const DesignSpace& space_;
  const SolverFactory& make_solver_;
  Evaluator evaluator_;
  TensorField with_third_;
};

/// Why there can be no bound at all, or nothing.
std::string obstacle(const DiscreteProblem& problem) {
  if (problem.objective.call(&Objective::sign_of_work) == 0)
    return "they hold for the energy, and the objective is \"" + problem.objective.name() + "\"";
  if (!problem.risk.call(&RiskMeasure::laws).monotone)
    return "the risk \"" + problem.risk.name() + "\" is not declared monotone, so a bound on each loss is none on it";
  if (problem.route.is_sampled())
    return "they need states that are affine in what is random, and " + problem.route.cause + " makes them not so";
  if (problem.third.has_factor())
    return "they do not cover materials.factor";
  for (std::size_t s = 0; s < problem.equations.size(); ++s)
    if (problem.has_random_boundary(s))
      return "they do not cover boundary data that are random";
  if (!std::ranges::all_of(problem.equations, &StateEquation::is_self_adjoint))
    return "a state has more than one prescribed or ambient temperature, so its work is no energy";
  if (const std::string place = unresolved_jump(problem); !place.empty())
    return "the mesh cuts across a jump in " + place +
           ", so they would hold for another problem. Choose cells whose sides follow the jump";
  return "";
}

std::optional<double> attempt(const std::string& name, double side, const std::function<double()>& bound) {
  try {
    const MutedWarnings muted; // They would be about problems that are not the user's.
    const double value = bound();
    return value + side * margin * std::abs(value);
  } catch (const SolverFailure& failure) {
    warn("certify gives no " + name + " bound, because one of its solves failed: " + failure.what());
    return std::nullopt;
  }
}

} // namespace

std::string describe(const Bounds& bounds) {
  std::vector<std::string> claims;
  if (bounds.lower)
    claims.push_back("no layout of these materials has an objective below " + show(*bounds.lower));
  if (bounds.upper)
    claims.push_back("this design's objective is at most " + show(*bounds.upper));
  std::string text = fmt::format("{}", fmt::join(claims, ", and "));
  if (claims.size() == 2 && *bounds.upper >= *bounds.lower && *bounds.upper * *bounds.lower > 0)
    text +=
        fmt::format(", so it is within {:.3g}% of the best",
                    100 * (*bounds.upper - *bounds.lower) / std::min(std::abs(*bounds.lower), std::abs(*bounds.upper)));
  return text.empty() ? "" : "Certified: " + text + ".";
}

Bounds certify(const DiscreteProblem& problem, const Design& design, const Evaluation& evaluation,
               const SolverFactory& make_solver, const Loaded<RiskMeasure>& expectation) {
  const Phase phase("bounds");
  if (const std::string reason = obstacle(problem); !reason.empty()) {
    warn("certify gives no bounds, because " + reason + ".");
    return {};
  }
  Certifier certifier(problem, make_solver, problem.risk);
  const bool minimises = problem.objective.call(&Objective::sign_of_work) > 0;
  Bounds bounds;
  bounds.upper = attempt(
      "upper", 1, [&] { return minimises ? certifier.upper_by_fluxes(design, evaluation) : evaluation.objective; });
  if (!problem.risk.call(&RiskMeasure::laws).convex) {
    warn("certify gives no lower bound, because the risk \"" + problem.risk.name() + "\" is not declared convex.");
    return bounds;
  }
  bounds.lower = attempt("lower", -1, [&] {
    const double bound = certifier.lower(design, evaluation.states, minimises);
    const Evaluator evaluator(problem);
    if (!rests_on_few_outcomes(problem, evaluation) || !evaluator.laws().translation_equivariant)
      return bound;
    // Kinks can stop the convex problem far from its optimum. But such a risk is at least the mean plus R[0].
    const std::array<double, 2> certain_zero{0, 1};
    std::array<double, 1> pi{};
    return std::max(bound, Certifier(problem, make_solver, expectation).lower(design, evaluation.states, minimises) +
                               evaluator.risk_of({{certain_zero.data(), 1}, {&certain_zero[1], 1}}, pi));
  });
  return bounds;
}

} // namespace rodeo
