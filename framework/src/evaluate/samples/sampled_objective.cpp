#include "evaluate/samples/sampled_objective.hpp"

#include "base/context.hpp"
#include "evaluate/checked_calls.hpp"
#include "evaluate/samples/fit_sums.hpp"

#include <algorithm>

namespace rodeo {
namespace {

Block single(double value) {
  Block block(1, 1);
  block(0, 0) = value;
  return block;
}

Solution solution_of(const Mesh& mesh, const Design& design, const std::vector<OutcomeState>& outcome) {
  static constexpr std::size_t constant_place = 0;
  Solution solution{mesh, design, {}, 1};
  for (const OutcomeState& state : outcome)
    solution.states.push_back({state.values, state.loads, state.load.fields, state.work, {&constant_place, 1}});
  return solution;
}

/// One of the panel's blocks, with a column a lane.
Block side_by_side(const Panel& panel, std::size_t state, Block OutcomeState::*member) {
  Block wide((panel.outcomes[0][state].*member).rows(), simd::lanes);
  parallel_for(wide.rows(), 2048, [&](std::size_t begin, std::size_t end) {
    for (std::size_t lane = 0; lane < panel.rows.size(); ++lane) {
      const double* values = (panel.outcomes[lane][state].*member).data();
      for (std::size_t n = begin; n < end; ++n)
        wide(n, lane) = values[n];
    }
  });
  return wide;
}

} // namespace

std::vector<std::size_t> weighted_rows(Span<const double> weights) {
  std::vector<std::size_t> rows = first_rows(weights.size());
  std::erase_if(rows, [&](std::size_t s) { return weights[s] == 0; });
  return rows;
}

SampledLosses sampled_losses(const DiscreteProblem& problem, const Design& design, Sweep::Request request,
                             SolverEffort& effort, std::vector<Block>* fits, double peak_width) {
  const Samples certain{single(1), {1}};
  const std::size_t count = request.samples.rows();
  SampledLosses losses{std::vector<double>(count), std::vector<double>(peak_width > 0 ? count : 0)};
  std::optional<FitSums> sums;
  if (fits != nullptr)
    sums.emplace(problem, request.fits);
  request.is_for_any_rank = !sums || (sums->rounds_terms() && !problem.needs_fixed_turns);
  const SolverEffort before = effort;
  Sweep(problem, design, effort).run(request, [&](const Panel& panel) {
    for (std::size_t lane = 0; lane < panel.rows.size(); ++lane) {
      const Solution solution = solution_of(problem.mesh, design, panel.outcomes[lane]);
      const Block form = checked_form(problem.objective, solution);
      const std::size_t row = panel.rows[lane];
      losses.exact[row] = form.empty() ? checked_losses(problem.objective, solution, certain)[0] : form(0, 0);
      if (peak_width > 0)
        losses.smoothed[row] = checked_losses(problem.objective, solution, certain, peak_width)[0];
    }
    if (sums)
      sums->add(panel);
  });
  if (sums && request.is_for_any_rank && !sums->are_exact()) {
    problem.needs_fixed_turns = true;
    effort = before;
    return sampled_losses(problem, design, request, effort, fits, peak_width);
  }
  problem.sample_ranks->sum(losses.exact);
  if (peak_width > 0)
    problem.sample_ranks->sum(losses.smoothed);
  if (sums)
    *fits = sums->finish();
  return losses;
}

ObjectiveDerivative outcome_derivative(const DiscreteProblem& problem, const Design& design,
                                       std::vector<OutcomeState>& outcome, const OutcomeWeight& weight) {
  const Samples certain{single(1), {1}};
  const Block moments = single(weight.weight);
  ObjectiveDerivative derivative = checked_derivative(
      problem.objective, solution_of(problem.mesh, design, outcome),
      {moments, certain, moments, weight.smoothing.share, {}, weight.needs_theta, weight.smoothing.peak_width});
  const bool combines = !derivative.load_combinations.empty();
  for (std::size_t s = 0; s < outcome.size(); ++s) {
    OutcomeState& state = outcome[s];
    state.adjoint_loads =
        combines ? product(state.loads, derivative.load_combinations[s]) : std::move(derivative.adjoint_loads[s]);
    if (combines && state.boundary->conditions.is_uniform())
      state.adjoint = product(state.values, derivative.load_combinations[s]);
  }
  return derivative;
}

Sensitivity sampled_sensitivity(const DiscreteProblem& problem, const Design& design, const Sweep::Request& request,
                                Span<const double> weights, const Smoothing& smoothing, SolverEffort& effort) {
  const Mesh& mesh = problem.mesh;
  Sensitivity sums{std::vector<double>(mesh.cell_count()), TensorField(mesh.dimension, mesh.cell_count())};
  std::vector<double>& theta = sums.theta;
  const auto on_states = [&](Panel& panel) {
    for (std::size_t lane = 0; lane < panel.rows.size(); ++lane) {
      const std::vector<double> own =
          outcome_derivative(problem, design, panel.outcomes[lane], {weights[panel.rows[lane]], smoothing, true}).theta;
      std::transform(own.begin(), own.end(), theta.begin(), theta.begin(), std::plus());
    }
  };
  Sweep(problem, design, effort).run(request, on_states, [&](const Panel& panel) {
    for (std::size_t s = 0; s < problem.equations.size(); ++s)
      add_gradient_products(mesh, side_by_side(panel, s, &OutcomeState::values),
                            side_by_side(panel, s, &OutcomeState::adjoint), sums.m, panel.scales.ratios);
  });
  problem.sample_ranks->sum(theta);
  problem.sample_ranks->sum(sums.m);
  return sums;
}

} // namespace rodeo
