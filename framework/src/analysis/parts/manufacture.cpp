#include "analysis/parts/manufacture.hpp"

#include "analysis/parts/meshes.hpp"
#include "analysis/parts/workshop.hpp"
#include "base/context.hpp"
#include "evaluate/memory.hpp"
#include "optimize/initial_design.hpp"

#include <fmt/format.h>
#include <rodeo/memory.hpp>

namespace rodeo {
namespace {

bool wants_conduction(const DiscreteProblem& problem, const Design& composite, const Evaluation& evaluation) {
  Evaluator evaluator(problem);
  evaluator.allow_stopping(true);
  const Sensitivity sensitivity = evaluator.differentiate(composite, evaluation, 1e-4);
  std::array<double, 2> works{}; // with and without signs
  for (const Id c : free_cells(problem.space)) {
    const double work = problem.mesh.measures[c] * contract(composite.conductivity.get(c), sensitivity.m.get(c));
    works = {works[0] + work, works[1] + std::abs(work)};
  }
  return works[0] > works[1] / 2;
}

/// Of the amounts tried, the part with the least that meets the limit; or else the best.
Part meet_limit(Workshop& workshop, const RiskLimit& wish, double beta_share) {
  constexpr int most_parts = 8;
  constexpr double resolution = 0.02;
  const auto flipped = [&](double share) { return wish.spares_alpha ? 1 - share : share; };
  std::array<double, 2> bracket{0, HUGE_VAL}; // amounts that miss and meet the limit
  std::optional<std::array<double, 2>> before;
  std::optional<Part> kept;
  double amount = flipped(beta_share);
  for (int parts = 1;; ++parts) {
    Part part = workshop.make(flipped(amount));
    const double excess = limited_risk(*part.problem, part.evaluation) - wish.limit;
    tell(fmt::format("  an α fraction of {:.4f} gives the part a risk of {:.6g}", part.alpha_fraction, part.risk()));
    bracket[excess > 0 ? 0 : 1] = amount;
    if (excess <= 0 || !kept || (std::isinf(bracket[1]) && part.risk() < kept->risk()))
      kept = std::move(part);
    // The risk is about linear in the inverse of the amount.
    double next = amount * 1.15;
    if (before && (excess - (*before)[1]) * (amount - (*before)[0]) < 0)
      next = (1 + resolution / 2) / std::max(1 / (2.5 * amount), 1 / amount - excess * (1 / amount - 1 / (*before)[0]) /
                                                                                  (excess - (*before)[1]));
    const bool is_met = std::isfinite(bracket[1]);
    if (amount >= 1 && !is_met)
      return std::move(*kept);
    if (is_met && (parts == 1 || parts >= most_parts || bracket[1] < (1 + resolution) * std::max(next, bracket[0])))
      return std::move(*kept);
    before = {amount, excess};
    next = is_met && !(next > bracket[0] && next < bracket[1]) ? (bracket[0] + bracket[1]) / 2 : next;
    amount = std::min(1.0, is_met ? next : std::max({next, 0.01, amount * (1 + resolution * std::exp2(parts - 2))}));
  }
}

} // namespace

void check_manufacture(const DiscreteProblem& problem, const PartRequest& request) {
  const Mesh& mesh = problem.mesh;
  const Origin& key = request.origin;
  if (mesh.ranks->count() > 1 || problem.sample_ranks->count() > 1)
    key.fail("a part is made in a serial run. Optimise without this key, then run again without mpirun, with it and "
             "--resume.");
  const std::vector<Id> cells = free_cells(problem.space);
  if (cells.empty())
    key.fail("every cell is held, so there is no part to make.");
  const auto [low, high] = box_around(mesh, cells);
  if (std::ranges::max(difference(mesh.whole.high, mesh.whole.low)) * (1 + 1e-9) < 2 * request.feature_size)
    key.fail(show(request.feature_size) + " is more than half the body, which spans " +
             show(difference(mesh.whole.high, mesh.whole.low), mesh.dimension) +
             ". Give a length in the units of the scaled mesh.");
  const double all = cells_for_part(problem, request);
  std::size_t modes = 0;
  for (std::size_t s = 0; s < problem.equations.size(); ++s)
    modes += problem.columns_of(s);
  const std::string remedy = "Allow larger features.";
  require_memory(key, {mesh.dimension, all / (mesh.dimension == 2 ? 2 : 6), all}, modes, 1, remedy);
  constexpr double bytes_a_node = 130;
  require_memory(bytes_a_node * static_cast<double>(Lattice(low, high, request.feature_size).size()),
                 key.place + ": the lattice around the body", remedy);
}

Part manufacture(const DiscreteProblem& problem, const Design& composite, const Evaluation& evaluation,
                 const PartRequest& request) {
  const Phase phase("manufacture", Phase::Nested::included);
  if (problem.route.is_sampled())
    tell("Each of the many outlines that are tried for the part solves all " +
         std::to_string(problem.samples.z.rows()) + " samples. With fewer, it is made sooner.");
  const MutedWarnings muted; // They would repeat those of the run.
  Workshop workshop(problem, composite, wants_conduction(problem, composite, evaluation), request);
  const double beta_share = 1 - mean_of_free_cells(problem.space, composite);
  if (request.limit && problem.space.alpha_fraction)
    return meet_limit(workshop, *request.limit, beta_share);
  return workshop.make(problem.space.alpha_fraction ? std::optional(beta_share) : std::nullopt);
}

} // namespace rodeo
