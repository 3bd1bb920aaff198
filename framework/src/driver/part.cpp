#include "driver/part.hpp"

#include "base/context.hpp"
#include "driver/setup.hpp"
#include "evaluate/samples/rounds.hpp"

#include <fmt/format.h>

namespace rodeo {
namespace {

std::vector<Temperature> temperatures_in(const Part& part, const CheckedScenario& scenario) {
  const DiscreteProblem& problem = *part.problem;
  const LossProfile losses =
      profile_losses(problem, Evaluator(problem), part.design, part.evaluation, profiler_for(scenario, problem));
  if (!problem.outcomes)
    return temperatures_of(problem, part.evaluation, losses);
  SampledTemperatures sums(problem, part.evaluation, losses);
  SolverEffort effort;
  const std::vector<std::size_t> rows = first_rows(problem.samples.z.rows());
  Sweep(problem, part.design, effort)
      .run({problem.samples.z, rows, part.evaluation.states, SampledTemperatures::tolerance, true},
           [&](const Panel& panel) { sums.add(panel); });
  return sums.finish(true);
}

void warn_of_loss(const FinishedRun& run, const Part& part, double feature_size) {
  constexpr double tolerated = 0.1;
  const double composite = run.state.evaluation.risk;
  const std::string halved = "Halving manufacture.feature_size, to " + show(feature_size / 2) + ", would ";
  if (run.limit) {
    const auto amount = [&](double alpha_fraction) {
      return run.limit->spares_alpha ? alpha_fraction : 1 - alpha_fraction;
    };
    const double needed = amount(part.alpha_fraction);
    const double least = amount(run.state.history.back().alpha_fraction);
    if (limited_risk(*part.problem, part.evaluation) > run.limit->limit)
      warn("no part meets the risk limit. The best has a risk of " + run.risk_text(part.risk()) + ".");
    else if (needed > (1 + tolerated) * least)
      warn(fmt::format("to meet the limit, the part needs {} of the spared material, and its composite only {}. "
                       "{}bring that to about {}.",
                       percent(needed), percent(least), halved, percent((needed + least) / 2)));
    return;
  }
  // A temperature counts from the cold side.
  const bool is_temperature = run.is_about_peak() && run.problem.risk.call(&RiskMeasure::laws).translation_equivariant;
  const double size = std::abs(composite - (is_temperature ? run.problem.equations[0].conditions().reference : 0));
  if (const double loss = part.evaluation.objective - run.state.evaluation.objective; loss > tolerated * size)
    warn(fmt::format(
        "the part is {} worse than its composite, with a risk of {} against {}. {}give about {} or less, and ever "
        "smaller features approach the composite.",
        percent(loss / size), run.risk_text(part.risk()), run.risk_text(composite), halved,
        run.risk_text((part.risk() + composite) / 2)));
}

void warn_of_faults(const FinishedRun& run, const Part& part, double feature_size) {
  constexpr double tolerated_error = 0.03;
  const DiscreteProblem& problem = run.problem;
  if (const double wanted = problem.space.alpha_fraction.value_or(NAN) / problem.third.designed_share();
      !run.limit && std::abs(part.alpha_fraction - wanted) > 0.005)
    warn("the part has an α fraction of " + show(part.alpha_fraction) + ", not " + show(wanted) +
         ". Smaller features would come closer.");
  for (const std::size_t material : {0, 1})
    if (part.widths[material].value_or(HUGE_VAL) < feature_size)
      warn(fmt::format("in one place, the part's {} is only {} wide, which is under the feature size.",
                       material == 0 ? run.words.alpha : run.words.beta, run.length_text(*part.widths[material])));
  if (part.mesh_error > tolerated_error)
    warn(fmt::format("the part's mesh puts its risk off by about {:.2g}%. A higher mesh.refine makes it finer.",
                     100 * part.mesh_error));
}

} // namespace

Part finished_part(const FinishedRun& run) {
  const PartRequest request = part_request(run.scenario, run.problem.mesh);
  Part part = manufacture(run.problem, run.state.design, run.state.evaluation, request);
  const auto attempt = [&](const std::string& figure, const std::function<void()>& compute) {
    const std::string cause = failure_of(Ranks(), [&] {
      const Phase phase("manufacture", Phase::Nested::included);
      const MutedWarnings muted;
      compute();
    });
    if (!cause.empty())
      warn("the part has no " + figure + ", because " + cause);
  };
  attempt("mesh_error",
          [&] { part.mesh_error = estimate_mesh_error(*part.problem, part.design, part.evaluation).relative; });
  attempt("temperatures", [&] { part.temperatures = temperatures_in(part, run.scenario); });
  warn_of_faults(run, part, request.feature_size);
  warn_of_loss(run, part, request.feature_size);
  return part;
}

} // namespace rodeo
