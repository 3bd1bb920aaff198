#include "optimize/initial_design.hpp"

#include "base/formula/expression.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/fem.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {

std::vector<double> given_theta(const Mesh& mesh, const Formula& field) {
  std::vector<double> theta = at_centres(mesh, field, select_cells(mesh, {}));
  for (std::size_t c = 0; c < theta.size(); ++c)
    if (theta[c] < 0 || theta[c] > 1)
      field.fail("is " + show(theta[c]) + " at " + show(centre(mesh, c), mesh.dimension) + ". Keep it from 0 to 1.");
  return theta;
}

std::vector<double> uniform_theta(const DiscreteProblem& problem, double theta) {
  std::vector<double> fractions = problem.initial_theta;
  for (std::size_t c = 0; c < fractions.size(); ++c)
    fractions[c] = problem.space.is_held(c) ? fractions[c] : theta;
  return fractions;
}

Design uniform_design(const DiscreteProblem& problem, double theta) {
  Design design;
  design.theta = uniform_theta(problem, theta);
  design.conductivity = isotropic_tensors(problem.space.composites, design.theta);
  return design;
}

Design with_held_cells(const DiscreteProblem& problem, Design design) {
  for (std::size_t c = 0; c < design.theta.size(); ++c)
    if (problem.space.is_held(c)) {
      design.theta[c] = problem.initial_theta[c];
      design.conductivity.set(c, problem.space.composites.isotropic(design.theta[c]));
    }
  return design;
}

double mean_of_free_cells(const DesignSpace& space, const Design& design) {
  std::array<double, 2> sums{};
  for (std::size_t c = 0; c < design.theta.size(); ++c)
    if (!space.is_held(c))
      sums = {sums[0] + space.mesh.measures[c] * design.theta[c], sums[1] + space.mesh.measures[c]};
  space.mesh.ranks->sum(sums);
  return sums[1] > 0 ? std::min(1.0, sums[0] / sums[1]) : 0;
}

void hold(const Hold& held, DiscreteProblem& problem) {
  DesignSpace& space = problem.space;
  std::vector<double>& theta = problem.initial_theta;
  const bool is_third = !held.conductivity.empty();
  const std::vector<Id> cells = select_cells(space.mesh, held.cells);
  space.held.resize(theta.size());
  for (const Id c : cells) {
    if (space.held[c] != 0 && (theta[c] != held.theta || is_third || problem.third.contain(c)))
      held.cells.origin.fail("the cell at " + show(centre(space.mesh, c), space.mesh.dimension) +
                             " is already held at another material. Make the regions disjoint.");
    space.held[c] = 1;
    theta[c] = held.theta;
  }
  // Those that use names get their values later, once the names have theirs.
  const std::vector<Formula> for_now(held.conductivity.size(), Formula(1));
  if (is_third)
    problem.third.add(space.mesh, cells,
                      std::ranges::any_of(held.conductivity, uses_names) ? for_now : held.conductivity,
                      held.cells.origin);
}

void require_reachable_volume(const DiscreteProblem& problem, const Origin& volume) {
  const double least = problem.alpha_fraction(uniform_theta(problem, 0));
  const double most = problem.alpha_fraction(uniform_theta(problem, 1));
  if (!problem.space.alpha_fraction && least == most)
    volume.fail("every cell is held, so there is no material to spare.");
  if (const double wanted = problem.space.alpha_fraction.value_or(NAN) / problem.third.designed_share();
      wanted < least - 1e-9 || wanted > most + 1e-9)
    volume.fail(show(wanted) + " cannot be met, because the held regions count too. Give a number from " + show(least) +
                " to " + show(most) + ".");
}

bool meets_volume(const DesignSpace& space, Span<const double> theta) {
  return !space.alpha_fraction || std::abs(space.mean(theta) - *space.alpha_fraction) <= 2e-9;
}

void scale_to_volume(const DesignSpace& space, Design& design) {
  const std::vector<double> before = design.theta;
  const auto scaled_odds = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
    constexpr double pure_cells_share = 1e-3; // so that any volume can be reached
    for (std::size_t c = begin; c < end; ++c)
      theta[c] = std::clamp(before[c] - price * (before[c] * (1 - before[c]) + pure_cells_share), 0.0, 1.0);
  };
  space.meet_volume(scaled_odds, 0, 1, design.theta);
  const Composites& k = space.composites;
  parallel_for(before.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      const double growth = k.arithmetic_mean(design.theta[c]) / k.arithmetic_mean(before[c]);
      design.conductivity.set(c, k.project(design.theta[c], combine(growth, design.conductivity.get(c), 0, {})));
    }
  });
}

void shift_to_volume(const DesignSpace& space, Span<double> given) {
  const auto shifted = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
    for (std::size_t c = begin; c < end; ++c)
      theta[c] = std::clamp(given[c] - price, 0.0, 1.0);
  };
  space.meet_volume(shifted, 0, 1, given);
}

void move_to_volume(const DesignSpace& space, Design& design) {
  const std::vector<double> before = design.theta;
  shift_to_volume(space, design.theta);
  const Composites& k = space.composites;
  for (std::size_t c = 0; c < before.size(); ++c) {
    const Tensor change = combine(1, k.isotropic(design.theta[c]), -1, k.isotropic(before[c]));
    design.conductivity.set(c, k.project(design.theta[c], combine(1, design.conductivity.get(c), 1, change)));
  }
}

} // namespace rodeo
