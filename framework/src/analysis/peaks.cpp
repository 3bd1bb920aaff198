#include "analysis/peaks.hpp"

#include "analysis/temperatures.hpp"
#include "base/context.hpp"
#include "optimize/initial_design.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

/// Beyond these, the peaks would cost a quadratic objective more than its optimisation.
constexpr std::size_t most_samples = 4096;
constexpr std::size_t most_rows_of_tables = 100000;
constexpr double solver_tolerance = 1e-7;

/// The node with the most probability over all ranks.
Point likeliest_place(const Mesh& mesh, const std::map<Id, double>& chances) {
  std::array<double, 4> best{-1, 0, 0, 0};
  for (const auto& [node, chance] : chances)
    best = std::max(best, {chance, mesh.nodes[node][0], mesh.nodes[node][1], mesh.nodes[node][2]});
  bool is_leading = true;
  for (double& key : best) {
    const double largest = mesh.ranks->max_of(is_leading ? key : -HUGE_VAL);
    is_leading = is_leading && key == largest;
    key = largest;
  }
  return {best[1], best[2], best[3]};
}

} // namespace

PeakFinder::PeakFinder(const DiscreteProblem& problem, const Profiler& profiler,
                       const std::optional<Selection>& watched)
    : problem_(problem), profiler_(profiler), subjects_{{problem.mesh, select_cells(problem.mesh, {})}} {
  if (watched)
    subjects_.emplace_back(problem.mesh, select_cells(problem.mesh, *watched));
  const std::size_t count = problem.samples.z.rows();
  const bool is_listed = problem.method() == Sampler::Method::fixed;
  const std::size_t most = is_listed ? most_rows_of_tables : most_samples;
  if (count == 0 || (count > most && !problem.outcomes && problem.objective.call(&Objective::is_quadratic)))
    drawn_ = problem.draw(profiler.sampler, 0, profiler.samples_for_tail(problem, is_listed ? 65536 : 1024));
  rows_.resize(samples().z.rows());
  std::iota(rows_.begin(), rows_.end(), 0);
}

Peak PeakFinder::find(const NodeTree& tree, const Evaluation& evaluation, std::size_t state) const {
  return summarise(
      PeakSearch(tree, evaluation.states[state], problem_.joint.coefficients[state]).find(samples().z, rows_));
}

PeakFinder::Tops PeakFinder::solve_for_tops(Span<const NodeTree> trees, const Design& design, Span<const Block> fits,
                                            const Sweep::Visit& also) const {
  // At a high contrast, a small error in the energy can be a large one in the temperature, and more so in its
  // deviation.
  const double tolerance = also ? SampledTemperatures::tolerance : 1e-6;
  const std::size_t states = problem_.equations.size();
  Block values(trees.size() * states, rows_.size());
  Block nodes = values;
  SolverEffort effort;
  Sweep(problem_, design, effort).run({samples().z, rows_, fits, tolerance, true, 0, !also}, [&](Panel& panel) {
    for (std::size_t k = 0; k < values.rows(); ++k)
      for (std::size_t lane = 0; lane < panel.rows.size(); ++lane) {
        const double* u = panel.outcomes[lane][k % states].values.data();
        const Id top = std::ranges::max(trees[k / states].nodes, {}, [&](Id node) { return u[node]; });
        values(k, panel.rows[lane]) = u[top];
        nodes(k, panel.rows[lane]) = top;
      }
    if (also)
      also(panel);
  });
  problem_.sample_ranks->sum(values);
  problem_.sample_ranks->sum(nodes);
  Tops tops(trees.size());
  for (std::size_t k = 0; k < values.rows(); ++k)
    tops[k / states].push_back(
        {std::vector(values.row(k), values.row(k + 1)), std::vector<Id>(nodes.row(k), nodes.row(k + 1))});
  return tops;
}

Peak PeakFinder::summarise(const PeakSearch::Peaks& own) const {
  const Mesh& mesh = problem_.mesh;
  const std::vector<double>& probabilities = samples().probabilities;
  std::vector<double> tops = own.values;
  mesh.ranks->max(tops);
  const MutedWarnings muted;
  const Outcomes outcomes{tops, probabilities};
  std::vector<double> pi(tops.size());
  const auto [var, cvar] = tail_of(outcomes, profiler_, pi);
  std::map<Id, double> chances;
  for (std::size_t s = 0; s < tops.size(); ++s)
    if (own.values[s] == tops[s])
      chances[own.nodes[s]] += probabilities[s] * pi[s];
  return {outcomes.mean(), var, cvar, likeliest_place(mesh, chances)};
}

std::vector<StatePeaks> PeakFinder::of_design(const Design& design, const Evaluation& evaluation,
                                              const Sweep::Visit& also) const {
  if (const double in_tail = profiler_.tail * static_cast<double>(drawn_.z.rows()); in_tail < 20 && drawn_.z.rows() > 1)
    warn("the tail is so thin that the figures of the hottest point rest on " + show(std::ceil(in_tail)) +
         " samples, and may be far off. The risk does not depend on them.");
  std::vector<std::string> names(subjects_.size());
  std::vector<NodeTree> trees = subjects_;
  for (const Region& region : problem_.mesh.regions)
    if (std::ranges::count(names, region.name) == 0 && !problem_.mesh.is_internal(region)) {
      names.push_back(region.name);
      trees.emplace_back(problem_.mesh,
                         select_cells(problem_.mesh, {std::vector{Label{region.name, false, {}}}, {}, {}}));
    }
  const Tops solved = problem_.outcomes ? solve_for_tops(trees, design, evaluation.states, also) : Tops();
  std::vector<StatePeaks> peaks(problem_.equations.size());
  for (std::size_t s = 0; s < peaks.size(); ++s)
    for (std::size_t t = 0; t < trees.size(); ++t) {
      const Peak peak = problem_.outcomes ? summarise(solved[t][s]) : find(trees[t], evaluation, s);
      if (t >= subjects_.size())
        peaks[s].regions.emplace_back(names[t], peak);
      else
        (t == 0 ? peaks[s].body : peaks[s].watched.emplace()) = peak;
    }
  return peaks;
}

bool PeakFinder::scales() const {
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    if (problem_.has_random_boundary(s))
      return false;
  return problem_.space.held.empty() &&
         problem_.mesh.ranks->max_of(std::ranges::all_of(problem_.equations,
                                                         [](const StateEquation& equation) {
                                                           return equation.is_self_adjoint() &&
                                                                  equation.exchange().empty();
                                                         })
                                         ? 0
                                         : 1) == 0;
}

void PeakFinder::remember(const Design& design, const Evaluation& evaluation) {
  if (problem_.outcomes)
    return;
  const double theta = mean_of_free_cells(problem_.space, design);
  const Tensor uniform = problem_.space.composites.isotropic(theta);
  const auto is_near = [](double a, double b) { return std::abs(a - b) <= 1e-9 * std::abs(b); };
  bool is_uniform = true;
  for (std::size_t c = 0; c < design.theta.size() && is_uniform; ++c)
    is_uniform = problem_.space.is_held(c) ||
                 std::equal(uniform.begin(), uniform.begin() + static_cast<std::ptrdiff_t>(design.conductivity.width()),
                            design.conductivity.get(c).begin(), is_near);
  if (problem_.mesh.ranks->max_of(is_uniform ? 0 : 1) > 0)
    return;
  known_theta_ = theta;
  for (const NodeTree& subject : subjects_)
    for (std::size_t s = 0; s < problem_.equations.size(); ++s)
      known_.push_back(find(subject, evaluation, s));
}

std::vector<Peak> PeakFinder::of_uniform(double theta) {
  if (known_.empty() || (!scales() && std::abs(theta - known_theta_) > 1e-8)) {
    known_.clear();
    const Design design = uniform_design(problem_, theta);
    known_theta_ = theta;
    if (!problem_.outcomes)
      remember(design, Evaluator(problem_).solve(design, {}, solver_tolerance));
    else
      for (const std::vector<PeakSearch::Peaks>& by_state : solve_for_tops(subjects_, design, {}, {}))
        for (const PeakSearch::Peaks& tops : by_state)
          known_.push_back(summarise(tops));
  }
  const Composites& k = problem_.space.composites;
  const double factor = k.isotropic(known_theta_)[0] / k.isotropic(theta)[0];
  std::vector<Peak> peaks = known_;
  for (std::size_t s = 0; s < peaks.size() && scales(); ++s)
    for (double* figure : {&peaks[s].mean, &peaks[s].var, &peaks[s].cvar})
      *figure = std::lerp(problem_.equations[s % problem_.equations.size()].conditions().reference, *figure, factor);
  return peaks;
}

void PeakFinder::add_alternatives(const Design& design, std::vector<StatePeaks>& peaks) {
  const std::array found{of_uniform(mean_of_free_cells(problem_.space, design)), of_uniform(1), of_uniform(0)};
  for (std::size_t k = 0; k < found[0].size(); ++k) {
    StatePeaks& state = peaks[k % peaks.size()];
    (k < peaks.size() ? state.alternatives : state.watched_alternatives) = {found[0][k], found[1][k], found[2][k]};
  }
}

} // namespace rodeo
