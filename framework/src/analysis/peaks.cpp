#include "analysis/peaks.hpp"

#include "base/context.hpp"
#include "optimize/initial_design.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <set>

namespace rodeo {
namespace {

/// Beyond these, the peaks would cost a quadratic objective more than its optimisation.
constexpr std::size_t most_samples = 4096;
/// In their place it draws enough to put this many into the tail.
constexpr double samples_in_tail = 100;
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

PeakFinder::PeakFinder(const DiscreteProblem& problem, const Profiler& profiler)
    : problem_(problem), profiler_(profiler), body_(problem.mesh, select_cells(problem.mesh, {})) {
  const std::size_t count = problem.samples.z.rows();
  const bool is_listed = problem.method() == Sampler::Method::fixed;
  const std::size_t most = is_listed ? most_rows_of_tables : most_samples;
  const auto enough = static_cast<std::size_t>(std::clamp(samples_in_tail / profiler.tail, 1024.0, 65536.0));
  if (count == 0 || (count > most && problem.objective.call(&Objective::is_quadratic)))
    drawn_ = problem.joint.law.factors.empty()
                 ? problem.draw(0)
                 : profiler.sampler.call(&Sampler::draw,
                                         DrawRequest{problem.joint.law, 0, std::bit_ceil(is_listed ? 65536 : enough)});
  rows_.resize(samples().z.rows());
  std::iota(rows_.begin(), rows_.end(), 0);
}

Peak PeakFinder::find(const NodeTree& tree, const Evaluation& evaluation, std::size_t state) const {
  const Mesh& mesh = problem_.mesh;
  const std::vector<double>& probabilities = samples().probabilities;
  const PeakSearch::Peaks own =
      PeakSearch(tree, evaluation.states[state], problem_.joint.coefficients[state]).find(samples().z, rows_);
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

std::vector<StatePeaks> PeakFinder::of_design(const Evaluation& evaluation) const {
  std::vector<StatePeaks> peaks;
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    peaks.push_back({find(body_, evaluation, s), {}, {}});
  std::set<std::string> seen{""};
  for (const Region& region : problem_.mesh.regions)
    if (seen.insert(region.name).second) {
      const NodeTree tree(problem_.mesh,
                          select_cells(problem_.mesh, {std::vector{Label{region.name, false, {}}}, {}, {}}));
      for (std::size_t s = 0; s < peaks.size(); ++s)
        peaks[s].regions.emplace_back(region.name, find(tree, evaluation, s));
    }
  return peaks;
}

bool PeakFinder::scales() const {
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
  const double theta = mean_of_free_cells(problem_.space, design);
  const Design uniform = uniform_design(problem_.space, design, theta);
  const auto is_near = [](double a, double b) { return std::abs(a - b) <= 1e-9 * std::abs(b); };
  if (problem_.mesh.ranks->max_of(
          std::ranges::equal(Span<const double>(design.conductivity), Span<const double>(uniform.conductivity), is_near)
              ? 0
              : 1) > 0)
    return;
  known_theta_ = theta;
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    known_.push_back(find(body_, evaluation, s));
}

std::vector<Peak> PeakFinder::of_uniform(double theta) {
  if (known_.empty() || (!scales() && std::abs(theta - known_theta_) > 1e-8)) {
    known_.clear();
    const Design design = uniform_design(problem_.space, problem_.initial, theta);
    remember(design, Evaluator(problem_).solve(design, {}, solver_tolerance));
  }
  const Composites& k = problem_.space.composites;
  const double factor = k.isotropic(known_theta_)[0] / k.isotropic(theta)[0];
  std::vector<Peak> peaks = known_;
  for (std::size_t s = 0; s < peaks.size() && scales(); ++s)
    for (double* figure : {&peaks[s].mean, &peaks[s].var, &peaks[s].cvar})
      *figure = std::lerp(problem_.equations[s].conditions().reference, *figure, factor);
  return peaks;
}

void PeakFinder::add_alternatives(const Design& design, std::vector<StatePeaks>& peaks) {
  const std::array found{of_uniform(mean_of_free_cells(problem_.space, design)), of_uniform(1), of_uniform(0)};
  for (std::size_t s = 0; s < peaks.size(); ++s)
    peaks[s].alternatives = {found[0][s], found[1][s], found[2][s]};
}

} // namespace rodeo
