#include "driver/contents.hpp"
#include "driver/setup.hpp"
#include "io/results/stored_design.hpp"
#include "mesh/geometry.hpp"
#include "optimize/initial_design.hpp"

#include <fmt/format.h>

#include <cmath>

namespace rodeo {
namespace {

/// `holds` judges one cell. Under MPI, every rank throws if one does.
void require_design(const Mesh& mesh, const Design& design, const std::function<bool(double, const Tensor&)>& holds,
                    const std::string& otherwise) {
  const std::size_t cells = mesh.cell_count();
  const std::size_t width = TensorField(mesh.dimension, 0).width();
  std::string fault;
  if (design.theta.size() != cells || design.conductivity.width() != width ||
      design.conductivity.size() != cells * width)
    fault = fmt::format("has {} values of θ and {} of the conductivity, but the mesh needs {} and {}.",
                        design.theta.size(), design.conductivity.size(), cells, cells * width);
  for (std::size_t c = 0; c < cells && fault.empty(); ++c)
    if (const double theta = design.theta[c]; !(theta >= 0 && theta <= 1) || !holds(theta, design.conductivity.get(c)))
      fault = fmt::format("has θ = {} in cell {}, at {}, {}.", show(theta), c, show(centre(mesh, c), mesh.dimension),
                          theta >= 0 && theta <= 1 ? otherwise : "which is not from 0 to 1");
  if (mesh.ranks->max_of(fault.empty() ? 0 : 1) > 0)
    throw InputError("the given design " + (fault.empty() ? "has a fault on another rank." : fault));
}

/// From densities to derivatives by the stored numbers, of which each off the diagonal stands for two entries.
Design gradient_of(const DiscreteProblem& problem, const Design& design, const Sensitivity& sensitivity) {
  const DesignSpace& space = problem.space;
  Design gradient(space.mesh.dimension, design.theta.size());
  for (std::size_t c = 0; c < design.theta.size(); ++c) {
    const double measure = space.mesh.measures[c];
    const auto [xx, yy, xy, zz, xz, yz] = combine(-measure, sensitivity.m.get(c), 0, {});
    gradient.theta[c] =
        measure * (sensitivity.theta[c] + (problem.third.contain(c) ? 0 : space.regularizer.slope(design.theta[c])));
    gradient.conductivity.set(c, {xx, yy, 2 * xy, zz, 2 * xz, 2 * yz});
  }
  return gradient;
}

} // namespace

Problem::Contents::Contents(const Scenario& given, Options settings)
    : options(std::move(settings)), context(options.threads, options.on_message) {
  const Context::Scope scope(context);
  context.should_stop = options.should_stop;
  context.attachments = given.attachments();
  registry.emplace(options);
  scenario.emplace(given, *registry);
  context.ranks = join_ranks(*scenario, options.communicator);
  discrete = set_up(*scenario, context.ranks);
  check_fresh_samples(*discrete);
  plugin_versions = registry->versions_in_use();
  if (scenario->has("manufacture"))
    check_manufacture(*discrete, part_request(*scenario, discrete->mesh));
  checkpoints.emplace(*scenario, *discrete);
}

Problem::Problem(const Scenario& scenario, const Options& options)
    : contents_(std::make_shared<Contents>(scenario, options)) {}

Scenario Problem::scenario() const {
  Scenario filled_in = Scenario::from_text(contents_->scenario->text(), contents_->scenario->folder(),
                                           contents_->scenario->root().place());
  for (const auto& [name, bytes] : contents_->context.attachments)
    filled_in.attach(name, *bytes);
  return filled_in;
}

std::vector<std::string> Problem::input_files() const {
  std::vector<std::string> paths = contents_->scenario->paths();
  std::erase_if(paths, [&](const std::string& path) { return contents_->context.attachments.contains(path); });
  return paths;
}

const Mesh& Problem::mesh() const { return contents_->discrete->mesh; }
const Ranks& Problem::ranks() const { return *contents_->context.ranks; }
const DesignSpace& Problem::design_space() const { return contents_->discrete->space; }
Design Problem::initial_design() const { return contents_->discrete->initial_design(); }

Design Problem::design_from(const Result& result) const {
  const DiscreteProblem& source = result.contents().run.problem;
  if (source.mesh.ranks->count() > 1)
    throw InputError("the given result is spread over ranks. Save it, and give its design.vtu as initial.design.");
  Context context(contents_->context);
  const Context::Scope scope(context);
  StoredDesign stored{source.mesh, result.design(), source.space.composites,
                      std::vector<double>(source.mesh.cell_count())};
  for (const Id c : source.third.cells())
    stored.third[c] = 1;
  return adopt_design(stored, "the given result", *contents_->discrete);
}

ObjectiveAndGradient Problem::evaluate(const Design& design) const {
  const std::lock_guard lock(contents_->turn);
  Context context(contents_->context);
  const Context::Scope scope(context);
  const DiscreteProblem& problem = *contents_->discrete;
  const auto is_definite = [&](double /*theta*/, const Tensor& a) {
    return std::isfinite(contract(a, a)) && decompose(a, problem.mesh.dimension).values[0] > 0;
  };
  require_design(problem.mesh, design, is_definite, "with a conductivity that is not finite and positive definite");
  Evaluator evaluator(problem);
  const Evaluation evaluation = evaluator.evaluate(design);
  return {evaluation.risk, evaluation.objective,
          gradient_of(problem, design, evaluator.differentiate(design, evaluation))};
}

Result Problem::optimize() const { return run_problem(contents_, std::nullopt, std::nullopt); }

Result Problem::optimize(const Design& start) const {
  const DesignSpace& space = contents_->discrete->space;
  const auto is_composite = [&](double theta, const Tensor& a) {
    return space.composites.contains(theta, a, admissible_slack);
  };
  require_design(
      space.mesh, start, [](double /*theta*/, const Tensor& /*a*/) { return true; }, "");
  Design held = with_held_cells(*contents_->discrete, start);
  require_design(space.mesh, held, is_composite,
                 "with a conductivity that no such mixture has. Composites::project, or in Python space.project, gives "
                 "the nearest");
  return run_problem(contents_, std::move(held), std::nullopt);
}

Result Problem::resume(const std::string& checkpoint) const { return run_problem(contents_, std::nullopt, checkpoint); }

} // namespace rodeo
