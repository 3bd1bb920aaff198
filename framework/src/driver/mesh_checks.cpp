#include "driver/mesh_checks.hpp"

#include "analysis/mesh_error/misfits.hpp"
#include "base/context.hpp"
#include "base/text.hpp"
#include "driver/setup.hpp"
#include "io/meshes/build_mesh.hpp"
#include "io/scenario/values.hpp"

#include <fmt/format.h>

#include <numeric>

namespace rodeo {
namespace {

bool succeeds(const std::function<void()>& work) {
  const MutedWarnings muted;
  return failure_of(Ranks(), work).empty();
}

double total_of(const std::vector<double>& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

/// As misfit_errors(). Ranks that share the mesh each solve the whole problem.
std::vector<double> errors_of(const FinishedRun& run, const DiscreteProblem& problem, const Design& design, double risk,
                              const std::vector<Misfit>& misfits) {
  const auto remesh = [&](Mesh mesh) { return remeshed(run.scenario, std::move(mesh)); };
  const Mesh& mesh = problem.mesh;
  if (mesh.ranks->count() == 1)
    return misfit_errors(problem, design, risk, misfits, remesh);
  Design whole(mesh.dimension, mesh.whole.cells);
  for (std::size_t c = 0; c < mesh.cell_count(); ++c) {
    whole.theta[mesh.global_cell(c)] = design.theta[c];
    whole.conductivity.set(mesh.global_cell(c), design.conductivity.get(c));
  }
  mesh.ranks->sum(whole.theta);
  mesh.ranks->sum(whole.conductivity);
  const auto serial = remesh(build_mesh(run.scenario["mesh"], std::make_shared<Ranks>(), [](const MeshSize&) {}));
  return misfit_errors(*serial, whole, risk, misfits, remesh);
}

/// Empty if it cannot be found.
std::optional<double> add_misfit_error(FinishedRun& run, const std::vector<Misfit>& misfits) {
  constexpr std::size_t most_cells_to_gather = 200000;
  const Mesh& mesh = run.problem.mesh;
  std::vector<double> errors;
  if (run.mesh_error.in_cells.empty() || (mesh.ranks->count() > 1 && mesh.whole.cells > most_cells_to_gather) ||
      !succeeds([&] { errors = errors_of(run, run.problem, run.state.design, run.state.evaluation.risk, misfits); }))
    return std::nullopt;
  for (std::size_t c = 0; c < mesh.cell_count(); ++c)
    run.mesh_error.in_cells[c] += errors[mesh.global_cell(c)];
  run.mesh_error.relative += total_of(errors);
  return total_of(errors);
}

/// A part has its composite's patches, and with them their error. Its materials follow its own mesh.
void add_misfit_error(const FinishedRun& run, Part& part, const std::vector<Misfit>& misfits, double of_composite) {
  if (!std::ranges::all_of(misfits, [](const Misfit& misfit) { return misfit.selection.is_of_design; })) {
    part.mesh_error += of_composite;
    return;
  }
  if (const auto own = find_misfits(part.problem->mesh, selections_by_formula(run.scenario.root())); !own.empty())
    succeeds(
        [&] { part.mesh_error += total_of(errors_of(run, *part.problem, part.design, part.evaluation.risk, own)); });
}

std::string described(std::vector<Misfit> misfits) {
  constexpr std::size_t most_named = 3;
  const double worst = misfits[0].misplaced;
  std::erase_if(misfits, [&](const Misfit& misfit) { return misfit.misplaced < worst / 20; });
  std::vector<std::string> names;
  for (const Misfit& misfit : Span<const Misfit>(misfits.data(), std::min(misfits.size(), most_named)))
    names.push_back(fmt::format("{} (it gets {:.0f}% of its true size)",
                                misfit.selection.where.value_or(Formula()).describe(), 100 * misfit.size_on_mesh));
  return "do not follow the edge of " + join(names) + (misfits.size() > most_named ? " and others" : "") +
         ". Choose cells whose sides lie on that edge";
}

} // namespace

void check_mesh(FinishedRun& run, bool may_solve) {
  const Phase phase("mesh_error", Phase::Nested::included);
  const Design& design = run.state.design;
  const double risk = run.state.evaluation.risk;
  MeshError& error = run.mesh_error;
  if (may_solve && error.may_be_far_larger &&
      (run.problem.mesh.ranks->count() > 1 ||
       !succeeds([&] { check_on_finer_mesh(run.problem, design, risk, *remeshed(run.scenario), error); })))
    warn("mesh_error can be far too low for this design, which steers heat between insulating layers. Judge it on a "
         "finer mesh, with rodeo evaluate and a higher mesh.refine.");

  const std::vector<Misfit> misfits = find_misfits(run.problem.mesh, selections_by_formula(run.scenario.root()));
  const std::optional<double> counted = may_solve && !misfits.empty() ? add_misfit_error(run, misfits) : std::nullopt;
  const double from_misfits = counted.value_or(0);
  if (!counted && !misfits.empty() && misfits[0].misplaced > tolerated_mesh_error)
    warn("the cells " + described(misfits) + ". In this run, mesh_error does not count that.");
  if (run.part && counted)
    add_misfit_error(run, *run.part, misfits, from_misfits);

  if (error.relative > tolerated_mesh_error)
    warn("the mesh is too coarse: it puts the risk off by about " +
         fmt::format("{:.{}f}%. ", 100 * error.relative, error.relative < 0.1 ? 1 : 0) +
         (from_misfits > error.relative / 3 ? "Its cells " + described(misfits) + ", or refine" : "Refine") +
         fmt::format(R"( it with "refine": {} under mesh, or where mesh_error in design.vtu is largest.)",
                     run.scenario["mesh"]["refine"].integer() + 1));
}

} // namespace rodeo
