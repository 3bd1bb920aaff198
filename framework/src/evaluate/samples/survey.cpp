#include "evaluate/samples/survey.hpp"

#include "evaluate/samples/rounds.hpp"

#include <rodeo/memory.hpp>

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

/// Without `visit`, it only checks the samples.
void for_each_panel(const DiscreteProblem& problem, const Block& samples,
                    const std::function<void(const Panel&)>& visit) {
  const auto parts = visit ? OutcomeMaker::Parts::all : OutcomeMaker::Parts::checks;
  const Mesh& mesh = problem.mesh;
  const std::vector<std::size_t> rows = first_rows(samples.rows());
  in_rounds({*problem.sample_ranks, mesh.nodes.size(), simd::lanes, panels_at_once(mesh, problem.loads.size()), false,
             !visit},
            rows, [&](const std::vector<Span<const std::size_t>>& groups) {
              std::vector<Panel> panels(groups.size());
              parallel_for(panels.size(), 1, [&](std::size_t k, std::size_t /*end*/) {
                panels[k] = problem.outcomes->make(samples, groups[k], parts);
              });
              if (visit)
                std::ranges::for_each(panels, visit);
            });
}

void add_scaled(double factor, Span<const double> values, Span<double> sums) {
  for (std::size_t i = 0; i < values.size(); ++i)
    sums[i] += factor * values[i];
}

/// What the equation of the mean needs of one state.
class StateMean {
public:
  StateMean(const OutcomeState& any, bool has_random_boundary)
      : boundary_(*any.boundary), loads_(any.loads.rows(), 1), is_random_(has_random_boundary) {
    if (is_random_)
      std::ranges::fill(boundary_.conditions.exchange, 0.0);
  }

  void add(double probability, const OutcomeState& state) {
    const Conditions& conditions = state.boundary->conditions;
    add_scaled(probability, state.loads, loads_);
    if (is_random_)
      add_scaled(probability, conditions.exchange, boundary_.conditions.exchange);
    add_scaled(probability, std::array{conditions.reference, conditions.spread}, temperatures_);
  }

  void give_to(DiscreteProblem& problem) {
    const Ranks& ranks = *problem.sample_ranks;
    Conditions& conditions = boundary_.conditions;
    ranks.sum(loads_);
    ranks.sum(temperatures_);
    if (is_random_) {
      ranks.sum(conditions.exchange);
      conditions.reference = temperatures_[0];
    }
    std::ranges::fill(conditions.flux, 0.0); // It is in the loads.
    // The equation must say that it is self-adjoint only if all samples are.
    conditions.values = conditions.ambient = std::vector<double>(temperatures_[1] > 0 ? loads_.rows() : 0);
    problem.add_equation({std::move(boundary_)}, std::move(loads_));
  }

private:
  BoundaryData boundary_;
  Block loads_;
  std::array<double, 2> temperatures_{}; // the reference, and the spread
  bool is_random_;
};

} // namespace

void survey_samples(DiscreteProblem& problem) {
  const Samples& samples = problem.samples;
  const std::size_t states = problem.loads.size();
  require_memory(bytes_of_panel(problem.mesh, states) * static_cast<double>(panels_at_once(problem.mesh, states)),
                 "Solving each sample on this mesh", "Use fewer cells.");
  OutcomeMaker& maker = *problem.outcomes;
  maker.look_at(samples.z);
  const Panel first = maker.make(samples.z, first_rows(1));
  std::vector<StateMean> means;
  for (std::size_t s = 0; s < states; ++s)
    means.emplace_back(first.outcomes[0][s], maker.has_random_boundary(s));
  std::vector<Block> conductivities;
  std::ranges::transform(first.conductivities, std::back_inserter(conductivities),
                         [](const Block& values) { return Block(values.rows(), 1); });
  for_each_panel(problem, samples.z, [&](const Panel& panel) {
    Block probabilities(panel.rows.size(), 1);
    for (std::size_t lane = 0; lane < panel.rows.size(); ++lane) {
      probabilities(lane, 0) = samples.probabilities[panel.rows[lane]];
      for (std::size_t s = 0; s < states; ++s)
        means[s].add(probabilities(lane, 0), panel.outcomes[lane][s]);
    }
    for (std::size_t t = 0; t < conductivities.size(); ++t)
      add_scaled(1, product(panel.conductivities[t], probabilities), conductivities[t]);
  });
  for (Block& mean : conductivities)
    problem.sample_ranks->sum(mean);
  maker.conductivities.set_means(conductivities, problem.third);
  for (StateMean& mean : means)
    mean.give_to(problem);
  problem.fit = LinearFit(samples);
}

void check_samples(const DiscreteProblem& problem, const Block& samples) { for_each_panel(problem, samples, {}); }

} // namespace rodeo
