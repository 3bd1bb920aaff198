#include "optimize/least_material.hpp"

#include "base/context.hpp"
#include "optimize/initial_design.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// The search ends when it expects to save no more than this share of the material.
constexpr double resolution = 0.004;
/// While the volume is further off than `near`, a stage need not converge beyond `rough_tolerance`.
constexpr double near = 0.05;
constexpr double rough_tolerance = 2e-3;
/// After these, any design that meets the limit is kept.
constexpr std::size_t most_stages = 14;

struct Trial {
  double amount;
  double excess; ///< of the risk over the limit
  bool is_rough = false;
};

double change_between(double a, double b) { return std::abs(a - b) / std::max(a, b); }

/// A later stage is better converged. It overrules an earlier one that contradicts it, or is rough and close to it.
bool overrules(const Trial& later, const Trial& earlier) {
  if (earlier.amount < 1e-9 || (later.excess > 0 && earlier.amount > 1 - 1e-9))
    return false;
  return (earlier.amount - later.amount) * (earlier.excess - later.excess) >= 0 ||
         (earlier.is_rough && change_between(earlier.amount, later.amount) <= near);
}

/// Where a + b / (amount + c) through three trials is 0. Heat paths side by side follow that law.
double hyperbolic_root(const Trial& p, const Trial& q, const Trial& r) {
  const double from_q = (q.amount - p.amount) / (q.excess - p.excess);
  const double from_r = (r.amount - p.amount) / (r.excess - p.excess);
  // The slope of the chord from p has an inverse that is linear in the excess.
  return p.amount - p.excess * (r.excess - q.excess) / (r.excess / from_q - q.excess / from_r);
}

} // namespace

MaterialSearch::MaterialSearch(DiscreteProblem& problem, Evaluator& evaluator, Optimizer& optimizer, RiskLimit wish)
    : problem_(problem), evaluator_(evaluator), optimizer_(optimizer), wish_(wish),
      fractions_{problem.space.mean(pure(0).theta), problem.space.mean(pure(1).theta)} {}

double MaterialSearch::amount_of(double alpha_fraction) const {
  return (alpha_fraction * problem_.third.designed_share() - fractions_[0]) / (fractions_[1] - fractions_[0]);
}

Design MaterialSearch::pure(double amount) const {
  return uniform_design(problem_, wish_.spares_alpha ? amount : 1 - amount);
}

void MaterialSearch::set_amount(std::optional<double> amount) {
  problem_.space.alpha_fraction =
      amount ? std::optional(std::lerp(fractions_[0], fractions_[1], *amount)) : std::nullopt;
}

double limited_risk(const DiscreteProblem& problem, const Evaluation& evaluation) {
  if (problem.method() == Sampler::Method::integral)
    return evaluation.risk;
  const Outcomes outcomes{evaluation.losses, problem.samples.probabilities};
  return std::max(evaluation.risk, problem.risk.call(&RiskMeasure::unsmoothed, outcomes).value_or(evaluation.risk));
}

RunState MaterialSearch::start(Design design) {
  std::vector<Stage> stages;
  for (const double amount : {0.0, 1.0})
    stages.push_back({problem_.alpha_fraction(pure(amount)),
                      limited_risk(problem_, evaluator_.evaluate(pure(amount), {}, evaluator_.tolerance_for_risk()))});
  const bool needs_none = stages[0].risk <= wish_.limit;
  const bool may_be_out_of_reach = !needs_none && stages[1].risk > wish_.limit;
  // Then a run with a free volume finds the best that can be had, which for some objectives is no pure design.
  set_amount(needs_none ? 0 : (may_be_out_of_reach ? std::nullopt : next_amount(stages)));
  if (needs_none || may_be_out_of_reach)
    design = pure(needs_none || stages[0].risk < stages[1].risk ? 0 : 1);
  else
    move_to_volume(problem_.space, design);
  RunState state = optimizer_.start(std::move(design));
  state.stages = stages;
  state.is_rough = !needs_none && !may_be_out_of_reach;
  keep_volume_of(state);
  return state;
}

void MaterialSearch::keep_volume_of(const RunState& state) {
  const bool is_free = state.stages.size() == 2 && std::min(state.stages[0].risk, state.stages[1].risk) > wish_.limit;
  const double amount = std::clamp(amount_of(state.history.at(state.stage_start).alpha_fraction), 0.0, 1.0);
  set_amount(is_free ? std::nullopt : std::optional(amount));
}

/// Nothing if no stage has met the limit.
std::optional<double> MaterialSearch::next_amount(const std::vector<Stage>& stages) const {
  std::vector<Trial> trials;
  Trial above{0, stages[0].risk - wish_.limit};
  std::optional<Trial> below;
  for (std::size_t k = 0; k < stages.size(); ++k) {
    Trial trial{amount_of(stages[k].alpha_fraction), stages[k].risk - wish_.limit};
    trial.is_rough =
        k == 2 || (k > 2 && trials.back().is_rough && change_between(trials.back().amount, trial.amount) > near);
    std::erase_if(trials, [&](const Trial& earlier) { return overrules(trial, earlier); });
    trials.push_back(trial);
  }
  for (const Trial& trial : trials)
    if (trial.excess <= 0 && (!below || trial.amount < below->amount))
      below = trial;
  if (!below) { // Each stage that met the limit may have been overruled.
    const Stage& best = *std::ranges::min_element(stages, {}, &Stage::risk);
    return best.risk <= wish_.limit ? std::optional(amount_of(best.alpha_fraction)) : std::nullopt;
  }
  for (const Trial& trial : trials)
    if (trial.excess > 0 && trial.amount > above.amount && trial.amount < below->amount)
      above = trial;

  double amount = NAN;
  if (trials.size() > 2) {
    const double last = trials.back().amount;
    std::ranges::sort(trials, {}, [&](const Trial& trial) { return std::abs(trial.amount - last); });
    amount = hyperbolic_root(trials[0], trials[1], trials[2]);
  } else { // As if the material lay in parallel with the other, at the better mean.
    const Composites& k = problem_.space.composites;
    const double left = below->excess / (below->excess - above.excess);
    amount = below->amount * (1 - left) / (1 + left * (k.beta / k.alpha - 1));
    amount = std::max(amount, 0.02 * below->amount);
  }
  // A risk can level off, as tracking does at 0. The law then sees a root beside any design that is far under the
  // limit.
  const bool is_level = below->excess < -0.1 * std::abs(wish_.limit) && change_between(amount, below->amount) < near;
  return amount >= above.amount && amount <= below->amount && !is_level ? amount : (above.amount + below->amount) / 2;
}

Status MaterialSearch::run(RunState& state, const Optimizer::Observer& observe) {
  for (;;) {
    const Status status = optimizer_.run(state, observe, state.is_rough ? rough_tolerance : 0);
    if (status == Status::interrupted || status == Status::failed)
      return status;
    std::vector<Stage> stages = state.stages;
    stages.push_back({state.history.back().alpha_fraction, limited_risk(problem_, state.evaluation)});
    const bool meets_limit = stages.back().risk <= wish_.limit;
    const double amount = amount_of(stages.back().alpha_fraction);
    const std::optional<double> next = stages[0].risk <= wish_.limit ? 0 : next_amount(stages);
    if (!next || (!meets_limit && stages.size() > 2 * most_stages))
      return Status::failed;
    if (meets_limit && !state.is_rough && (*next >= amount * (1 - resolution) - 1e-9 || stages.size() >= most_stages))
      return status;
    // Aim a little over the estimate, and ever more so when it keeps falling short.
    const auto last_met = std::ranges::find_if(stages.rbegin(), stages.rend(),
                                               [&](const Stage& stage) { return stage.risk <= wish_.limit; });
    const double margin = resolution / 2 * std::pow(2, std::max<std::ptrdiff_t>(0, last_met - stages.rbegin() - 2));
    const double aim = std::min(1.0, std::max(*next, meets_limit ? 0 : amount) * (1 + margin));
    const double change = change_between(aim, amount);
    state.stages = std::move(stages);
    state.is_rough = state.is_rough && change > near && state.stages.size() < most_stages / 2;
    set_amount(aim);
    optimizer_.start_stage(state, change > near);
    keep_volume_of(state);
  }
}

} // namespace rodeo
