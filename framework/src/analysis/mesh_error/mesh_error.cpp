// The risk's error is Σ_j a(u_j − u_h,j, p_j − p_h,j), over the modes' states u and adjoints p. Both errors are sought
// among the quadratic bubbles on the edges, each by itself: the product of an edge's two residuals over its energy.
#include "analysis/mesh_error/mesh_error.hpp"

#include "analysis/mesh_error/edge_residuals.hpp"
#include "analysis/mesh_error/load_error.hpp"
#include "analysis/mesh_error/narrow_sources.hpp"
#include "base/context.hpp"
#include "base/thinning.hpp"
#include "evaluate/samples/sampled_objective.hpp"
#include "mesh/geometry.hpp"
#include "mesh/locator.hpp"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace rodeo {
namespace {

/// The bubbles, each by itself, find only part of the error. docs/trust.md has the cases that this is measured on.
constexpr double unseen_factor = 1.3;
/// A cold patch that ends inside a facet is too large on the mesh. Each share of the facet that is wrongly cold adds
/// this many times the error around the edge: a fit to the heat sink of docs/trust.md, at 17 mesh sizes in 2D and 3D.
constexpr double misplaced_edge_factor = 8;
/// The estimate needs one digit.
constexpr double adjoint_tolerance = 1e-2;

/// Where the adjoint is not the state, the cells' errors have both signs. Each is only a rough estimate, so their
/// cancelling is not trusted beyond this.
double uncancelled_share(const Evaluator& evaluator) { return evaluator.is_self_adjoint() ? 0 : 0.4; }

std::vector<double> column_squares(const Block& block, const Ranks& ranks) {
  const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
    for (std::size_t n = begin; n < end; ++n)
      for (std::size_t j = 0; j < block.columns(); ++j)
        sums[j] += block(n, j) * block(n, j);
  };
  std::vector<double> squares = parallel_sum(block.rows(), 8192, block.columns(), add);
  ranks.sum(squares);
  return squares;
}

/// Two matrices that combine the modes of the states, and those of the adjoint loads, into a few pairs with about
/// the same sum of products. The pairs that do most work are kept whole. The others are added up with random signs,
/// so that the products between them cancel.
std::array<Block, 2> few_pairs(const Block& states, const Block& adjoint_loads, const Ranks& ranks) {
  const std::size_t modes = states.columns();
  std::array<Block, 2> mix;
  mix.fill(Block(modes, modes == 1 ? 1 : most_pairs));
  if (modes <= most_pairs) {
    for (std::size_t j = 0; j < modes; ++j)
      mix[0](j, j) = mix[1](j, j) = 1;
    return mix;
  }
  // A mode's size may be in its field or in its coefficient. These scales put it evenly into both of a pair.
  const std::array squares{column_squares(states, ranks), column_squares(adjoint_loads, ranks)};
  std::array<std::vector<double>, 2> scales{std::vector<double>(modes), std::vector<double>(modes)};
  for (std::size_t j = 0; j < modes; ++j)
    if (squares[0][j] > 0 && squares[1][j] > 0) {
      scales[0][j] = std::pow(squares[1][j], 0.25) / std::pow(squares[0][j], 0.25);
      scales[1][j] = 1 / scales[0][j];
    }
  Block work = inner_products(states, adjoint_loads);
  ranks.sum(work);
  const Eigen::MatrixXd scaled = Eigen::MatrixXd::NullaryExpr(modes, modes, [&](Eigen::Index i, Eigen::Index j) {
    return scales[0][i] * work(i, j) * scales[1][j] + scales[0][j] * work(j, i) * scales[1][i];
  });
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spectrum(scaled);
  std::vector<Eigen::Index> order(modes);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index k) { return std::abs(spectrum.eigenvalues()[k]); });
  constexpr std::size_t kept = most_pairs / 2;
  std::mt19937 signs(1);
  for (std::size_t k = 0; k < modes; ++k) {
    const double sign = signs() % 2 == 0 ? 1 : -1;
    for (std::size_t side = 0; side < 2; ++side)
      for (std::size_t j = 0; j < modes; ++j)
        mix[side](j, k < kept ? k : kept + k % kept) += sign * scales[side][j] * spectrum.eigenvectors()(j, order[k]);
  }
  return mix;
}

/// `mix` says how much of each mode's boundary flux is in each column of `loads`.
Block sources_of(Block loads, const Block& mix, const StateEquation& equation, const Lumping& lumping) {
  for (const auto& [mode, surroundings, conditions] : equation.boundary())
    for (std::size_t n = 0; n < loads.rows(); ++n)
      for (std::size_t j = 0; j < loads.columns() && conditions.flux[n] != 0; ++j)
        loads(n, j) -= mix(mode, j) * conditions.flux[n];
  return lumping.densities(std::move(loads));
}

bool has_extreme_laminates(const Mesh& mesh, const Design& design, double estimate) {
  // A mesh leaks heat across layers whose conductivities differ by more. The leak shrinks with the cells.
  // Where the mesh is known to be too coarse, milder ones are suspect too.
  const double extreme = (estimate > tolerated_mesh_error ? 4 : 20) *
                         std::max(25.0, std::pow(mesh.whole.nodes, 1 / static_cast<double>(mesh.dimension)));
  const auto count = [&](std::size_t begin, std::size_t end, double* found) {
    for (std::size_t c = begin; c < end && *found == 0; ++c) {
      const Tensor a = design.conductivity.get(c);
      *found += trace(a) * trace(inverse(a, mesh.dimension)) > extreme ? 1 : 0;
    }
  };
  return mesh.ranks->max_of(parallel_sum(mesh.cell_count(), 8192, 1, count)[0]) > 0;
}

/// A state, by its modes or in one outcome.
struct Solved {
  const StateEquation& equation;
  const RandomLoad& load;
  const TensorField& conductivity;
  const Block& values;
  const Block* combination; ///< null unless the adjoint loads are the loads times this
};

class Estimator {
public:
  Estimator(const DiscreteProblem& problem, const Design& design, const Evaluation& evaluation, double smoothing)
      : in_cells(problem.mesh.cell_count()), problem_(problem), design_(design), evaluation_(evaluation),
        smoothing_(smoothing), lumping_(problem.mesh), residuals_(problem.mesh, *problem.assembler) {}

  void add_modes(Evaluator& evaluator) {
    ObjectiveDerivative derivative = evaluator.rough_derivative(design_, evaluation_, smoothing_);
    TensorField storage;
    const TensorField& conductivity = problem_.third.laid_over(design_.conductivity, storage);
    for (std::size_t s = 0; s < problem_.equations.size(); ++s)
      add({problem_.equations[s], problem_.loads[s], conductivity, evaluation_.states[s],
           combination_of(derivative, s)},
          evaluator.adjoint_loads(s, derivative), [&](const Block& loads) {
            return evaluator.solve_adjoint(s, design_, evaluation_, loads, adjoint_tolerance);
          });
  }

  /// A few stand for all, and the solver plugin takes each alone.
  void add_samples() {
    constexpr double tolerance = 1e-4;
    const std::size_t count = std::clamp<std::size_t>(problem_.samples.z.rows() / 64, 4, 16);
    const std::vector<double> weights = thinned_weights(evaluation_.weights, evaluation_.losses, count);
    SolverEffort effort;
    Sweep sweep(problem_, design_, effort);
    const auto add_sample = [&](const std::vector<Span<const std::size_t>>& only) {
      const std::size_t row = only[0][0];
      Panel panel = sweep.solve_alone(problem_.samples.z, row, tolerance);
      std::vector<OutcomeState>& outcome = panel.outcomes[0];
      const ObjectiveDerivative derivative =
          outcome_derivative(problem_, design_, outcome, {weights[row], {smoothing_}, false});
      const TensorField conductivity = sweep.conductivity(panel, 0);
      for (std::size_t s = 0; s < outcome.size(); ++s) {
        const StateEquation& equation = sweep.equation(panel, 0, s);
        add({equation, outcome[s].load, conductivity, outcome[s].values, combination_of(derivative, s)},
            outcome[s].adjoint_loads,
            [&](const Block& loads) { return equation.solve_adjoint(loads, adjoint_tolerance, effort); });
      }
    };
    in_rounds({*problem_.sample_ranks, problem_.mesh.nodes.size(), 1, 1, false}, weighted_rows(weights), add_sample);
    problem_.sample_ranks->sum(in_cells);
  }

  void allow_for_misplaced_edges() {
    const std::vector<double> at_edges = cells_at_cooling_edges(problem_, lumping_);
    for (std::size_t c = 0; c < in_cells.size(); ++c)
      in_cells[c] *= 1 + misplaced_edge_factor * at_edges[c];
  }

  std::vector<double> in_cells;

private:
  static const Block* combination_of(const ObjectiveDerivative& derivative, std::size_t state) {
    return derivative.load_combinations.empty() ? nullptr : &derivative.load_combinations[state];
  }

  void add(const Solved& solved, Block loads, const std::function<Block(const Block&)>& solve_adjoint) {
    const StateEquation& equation = solved.equation;
    const bool has_reference = std::ranges::any_of(
        equation.boundary(), [](const BoundaryData& data) { return data.conditions.reference != 0; });
    Block shifted = has_reference ? solved.values : Block();
    equation.shift(shifted, -1);
    const Block& rises = has_reference ? shifted : solved.values;
    const auto [state_mix, adjoint_mix] = few_pairs(rises, loads, *problem_.mesh.ranks);
    loads = product(loads, adjoint_mix);

    Fields state{product(rises, state_mix), {}, state_mix};
    state.sources = sources_of(product(equation.loads(), state_mix), state_mix, equation, lumping_);
    const bool combines = solved.combination != nullptr;
    const Block combination =
        combines ? product(*solved.combination, adjoint_mix) : Block(rises.columns(), loads.columns());
    Fields adjoint{
        combines && equation.is_self_adjoint() ? product(rises, combination) : solve_adjoint(loads), {}, combination};
    adjoint.sources = sources_of(std::move(loads), combination, equation, lumping_);
    shifted = Block();
    residuals_.add_products(equation, solved.conductivity, state, adjoint, in_cells);
    if (combines)
      add_narrow_source_error(problem_.mesh, equation, solved.load.squares, lumping_, solved.conductivity,
                              *solved.combination, in_cells);

    const std::shared_ptr<const Block>& fields = solved.load.interpolated;
    if (!fields)
      return;
    // A load acts through the state, and in an objective that is made of work also directly.
    Block weights = combines ? product(solved.values, combination) : Block(state.values.rows(), state_mix.columns());
    const double zero = problem_.objective.call(&Objective::zero_of_work).value_or(0);
    for (std::size_t k = 0; zero != 0 && k < weights.size(); ++k)
      weights.data()[k] -= zero * combination(0, k % weights.columns());
    std::ranges::transform(Span<double>(weights), Span<double>(adjoint.values), weights.data(), std::plus());
    add_interpolation_error(problem_.mesh, lumping_, product(*fields, state_mix), weights, in_cells);
  }

  const DiscreteProblem& problem_;
  const Design& design_;
  const Evaluation& evaluation_;
  double smoothing_;
  Lumping lumping_;
  EdgeResiduals residuals_;
};

} // namespace

MeshError estimate_mesh_error(const DiscreteProblem& problem, const Design& design, const Evaluation& evaluation) {
  const Phase phase("mesh_error", Phase::Nested::included);
  const Mesh& mesh = problem.mesh;
  Evaluator evaluator(problem);
  // On a finer mesh the top moves to where the error is largest, among all the places that are nearly as hot.
  constexpr double near_top = 0.01;
  const double moving_top = evaluator.is_peak() ? 1.5 : 1;
  Estimator estimator(problem, design, evaluation, evaluator.is_peak() ? near_top : 0);
  problem.outcomes ? estimator.add_samples() : estimator.add_modes(evaluator);
  estimator.allow_for_misplaced_edges();
  MeshError error{0, std::move(estimator.in_cells)};
  std::array<double, 2> totals{}; // with and without signs
  for (const double share : error.in_cells)
    totals = {totals[0] + share, totals[1] + std::abs(share)};
  mesh.ranks->sum(totals);
  error.correction = unseen_factor * totals[0];
  const double size =
      moving_top * unseen_factor * std::max(std::abs(totals[0]), uncancelled_share(evaluator) * totals[1]);
  if (size > 0) // Against a risk of 0, any error is all of it.
    error.relative = evaluation.risk != 0 ? size / std::abs(evaluation.risk) : 1;
  constexpr double with_both_signs = 1.1;
  error.may_be_far_larger = !evaluator.is_self_adjoint() && totals[1] > with_both_signs * std::abs(totals[0]) &&
                            has_extreme_laminates(mesh, design, error.relative);
  for (double& share : error.in_cells)
    share = size > 0 ? std::abs(share) / totals[1] * error.relative : 0;
  return error;
}

void check_on_finer_mesh(const DiscreteProblem& problem, const Design& design, double risk,
                         const DiscreteProblem& finer, MeshError& error) {
  const Locator locator(problem.mesh);
  Design copy(finer.mesh.dimension, finer.mesh.cell_count());
  for (std::size_t c = 0; c < copy.theta.size(); ++c) {
    const Id parent = locator.find(centre(finer.mesh, c)).cell;
    copy.theta[c] = design.theta[parent];
    copy.conductivity.set(c, design.conductivity.get(parent));
  }
  const Evaluation evaluation = Evaluator(finer).evaluate(copy);
  const double left = estimate_mesh_error(finer, copy, evaluation).relative * std::abs(evaluation.risk);
  const double growth = (std::abs(evaluation.risk - risk) + left) / std::abs(risk) / error.relative;
  if (!(growth > 1 && std::isfinite(growth)))
    return;
  error.relative *= growth;
  for (double& share : error.in_cells)
    share *= growth;
}

} // namespace rodeo
