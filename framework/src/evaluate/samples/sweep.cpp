#include "evaluate/samples/sweep.hpp"

#include "base/context.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

namespace rodeo {

using simd::lanes;

/// What one thread works with.
struct Sweep::Slot {
  LaneSolver solver;
  std::vector<Preconditioner> preconditioners = {}; ///< by state
  Panel panel = {};
  const LinearOperator* assembled_for = nullptr;
  std::size_t assembled_state = 0;
  SolverEffort effort = {};
};

Sweep::Sweep(const DiscreteProblem& problem, const Design& design, SolverEffort& effort)
    : problem_(problem), effort_(effort), conductivity_(problem.third.laid_over(design.conductivity, storage_)),
      alone_(problem.equations.size()) {
  for (const auto& matrix : problem.operators)
    matrix->assemble_if_new(conductivity_);
  const Mesh& mesh = problem.mesh;
  double least = HUGE_VAL;
  for (std::size_t c = 0; c < mesh.cell_count(); ++c)
    least = std::min(least, trace(conductivity_.get(c)));
  const auto d = static_cast<double>(mesh.dimension);
  least_conductance_ = least / d * std::pow(mesh.whole.measure, (d - 2) / d);
}

Panel Sweep::make_panel(const Block& samples, Span<const std::size_t> rows, OutcomeMaker::Parts parts) const {
  Panel panel = problem_.outcomes->make(samples, rows, parts);
  panel.scales = problem_.outcomes->conductivities.scales(std::exchange(panel.conductivities, {}));
  return panel;
}

LaneSystems Sweep::pose(const Panel& panel, std::size_t state, Equation which, const Request& request) const {
  const std::size_t nodes = problem_.mesh.nodes.size();
  const bool has_guess = which == Equation::state && !request.fits.empty();
  LaneSystems systems{Block(nodes, lanes),
                      {},
                      has_guess ? product(request.fits[state], problem_.fit.coordinates(panel.z))
                                : Block(nodes, lanes)};
  for (std::size_t lane = 0; lane < panel.rows.size(); ++lane) {
    const OutcomeState& own = panel.outcomes[lane][state];
    const Conditions& conditions = own.boundary->conditions;
    const Block& loads = which == Equation::state ? own.loads : own.adjoint_loads;
    const double reference = has_guess ? conditions.reference : 0;
    for (std::size_t n = 0; n < loads.rows(); ++n) {
      systems.loads(n, lane) = loads(n, 0);
      systems.solutions(n, lane) = conditions.fixed[n] != 0 ? 0 : systems.solutions(n, lane) - reference;
    }
    if (which == Equation::adjoint || conditions.is_uniform())
      continue;
    if (systems.ambient.empty())
      systems.ambient = Block(nodes, lanes);
    for (std::size_t n = 0; n < nodes; ++n) {
      systems.ambient(n, lane) = conditions.ambient[n];
      systems.solutions(n, lane) += conditions.values[n];
    }
    systems.driven_energies[lane] = least_conductance_ * conditions.spread * conditions.spread;
  }
  return systems;
}

/// Leaves empty what does not converge.
void Sweep::solve_in_lanes(Slot& slot, std::size_t state, Equation which, const Request& request) const {
  std::vector<std::vector<OutcomeState>>& outcomes = slot.panel.outcomes;
  const auto solution_of = [&](std::vector<OutcomeState>& outcome) -> Block& {
    return which == Equation::state ? outcome[state].values : outcome[state].adjoint;
  };
  if (!slot.preconditioners[state] || std::ranges::none_of(outcomes, &Block::empty, solution_of))
    return;
  const LinearOperator* mean = problem_.equations[state].matrix().get();
  if (slot.assembled_for != mean ||
      (slot.assembled_state != state && problem_.route.kind == Route::Kind::matrix_per_sample)) {
    std::array<Span<const double>, lanes> exchanges;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      exchanges[lane] = outcomes[lane % outcomes.size()][state].boundary->conditions.exchange;
    slot.solver.set_matrices(conductivity_, slot.panel.scales, exchanges, problem_.equations[state].conditions().fixed);
    slot.assembled_for = mean;
    slot.assembled_state = state;
  }
  LaneSystems systems = pose(slot.panel, state, which, request);
  const LaneSolver::Result result = slot.solver.solve(
      slot.preconditioners[state], systems, which == Equation::state ? request.tolerance : request.adjoint_tolerance);
  slot.effort.iterations += result.iterations;
  for (std::size_t lane = 0; lane < outcomes.size(); ++lane) {
    Block& solution = solution_of(outcomes[lane]);
    if (!result.has_converged[lane] || !solution.empty())
      continue;
    OutcomeState& own = outcomes[lane][state];
    const double reference = which == Equation::state ? own.boundary->conditions.reference : 0;
    solution = Block(systems.solutions.rows(), 1);
    for (std::size_t n = 0; n < solution.rows(); ++n)
      solution(n, 0) = systems.solutions(n, lane) + reference;
    ++slot.effort.solves;
    if (which == Equation::state) {
      own.work = Block(1, 1);
      own.work(0, 0) = result.work[lane] +
                       (reference != 0 ? reference * std::reduce(own.loads.row(0), own.loads.row(solution.rows())) : 0);
    }
  }
}

const StateEquation& Sweep::equation(const Panel& panel, std::size_t lane, std::size_t state) {
  Alone& alone = alone_[state];
  if (alone.equation && alone.row == panel.rows[lane])
    return *alone.equation;
  const OutcomeState& own = panel.outcomes[lane][state];
  std::shared_ptr<LinearOperator> matrix = problem_.equations[state].matrix();
  if (problem_.route.kind == Route::Kind::matrix_per_sample) {
    if (!alone.solver)
      alone.solver = problem_.make_solver();
    matrix =
        std::make_shared<LinearOperator>(problem_.mesh, *problem_.assembler, own.boundary->conditions, *alone.solver);
    matrix->assemble(conductivity(panel, lane));
  }
  alone.row = panel.rows[lane];
  return alone.equation.emplace(matrix, std::vector{*own.boundary}, own.load.integrals);
}

void Sweep::solve_rest(Panel& panel, Equation which, double tolerance) {
  const double on_residual =
      std::max(tolerance / 30, std::min(tolerance, 1e-10)); // A residual says less than an energy.
  for (std::size_t lane = 0; lane < panel.rows.size(); ++lane)
    for (std::size_t s = 0; s < alone_.size(); ++s) {
      OutcomeState& own = panel.outcomes[lane][s];
      if (which == Equation::state && own.values.empty())
        own.work = equation(panel, lane, s).solve(own.values, on_residual, effort_);
      if (which == Equation::adjoint && own.adjoint.empty())
        own.adjoint = equation(panel, lane, s).solve_adjoint(own.adjoint_loads, on_residual, effort_);
    }
}

Panel Sweep::solve_alone(const Block& samples, std::size_t row, double tolerance) {
  Panel panel = make_panel(samples, {&row, 1}, OutcomeMaker::Parts::with_error_data);
  solve_rest(panel, Equation::state, tolerance);
  return panel;
}

void Sweep::run(const Request& request, const Visit& on_states, const Visit& on_adjoints) {
  const Mesh& mesh = problem_.mesh;
  std::deque<Slot> slots;
  for (Alone& alone : alone_) // Its row may be one of other samples.
    alone.row = SIZE_MAX;
  const auto solve = [&](Equation which, const std::vector<Span<const std::size_t>>& groups) {
    const Phase phase("solve");
    parallel_for(groups.size(), 1, [&](std::size_t k, std::size_t /*end*/) {
      Slot& slot = slots[k];
      if (which == Equation::state) {
        slot.panel = {};
        slot.panel = make_panel(request.samples, groups[k], OutcomeMaker::Parts::all);
        slot.assembled_for = problem_.route.kind == Route::Kind::matrix_per_sample ? nullptr : slot.assembled_for;
      }
      for (std::size_t s = 0; s < alone_.size(); ++s)
        solve_in_lanes(slot, s, which, request);
    });
  };
  const auto visit = [&](Equation which, std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) {
      solve_rest(slots[k].panel, which, which == Equation::state ? request.tolerance : request.adjoint_tolerance);
      (which == Equation::state ? on_states : on_adjoints)(slots[k].panel);
      const SolverEffort spent = std::exchange(slots[k].effort, {});
      effort_ = {effort_.solves + spent.solves, effort_.iterations + spent.iterations};
    }
  };
  const SolverEffort before = effort_;
  const Ranks& ranks = *problem_.sample_ranks;
  in_rounds(
      {ranks, mesh.nodes.size(), lanes, panels_at_once(mesh, alone_.size()), request.may_stop, request.is_for_any_rank},
      request.rows, [&](const std::vector<Span<const std::size_t>>& groups) {
        while (slots.size() < groups.size()) {
          const Phase phase("solver_setup");
          Slot& slot = slots.emplace_back(Slot{{mesh, *problem_.assembler}});
          for (const StateEquation& mean : problem_.equations)
            slot.preconditioners.push_back(mean.matrix()->preconditioner());
        }
        for (const Equation which : {Equation::state, Equation::adjoint})
          if (which == Equation::state || on_adjoints) {
            solve(which, groups);
            visit(which, groups.size());
          }
      });
  const auto over_ranks = [&](std::size_t now, std::size_t earlier) {
    return earlier + static_cast<std::size_t>(ranks.sum_of(static_cast<double>(now - earlier)));
  };
  effort_ = {over_ranks(effort_.solves, before.solves), over_ranks(effort_.iterations, before.iterations)};
}

} // namespace rodeo
