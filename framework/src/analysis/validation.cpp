#include "analysis/validation.hpp"

#include "base/context.hpp"
#include "evaluate/samples/survey.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace rodeo {
namespace {

constexpr std::size_t batches = 16;
constexpr double student = 2.131449546; // the 97.5% point for 15 degrees of freedom

bool is_rule(const DiscreteProblem& problem) { return problem.method() == Sampler::Method::fixed; }

bool suits_exact(const DiscreteProblem& problem) {
  return !problem.route.is_sampled() && problem.objective.call(&Objective::is_quadratic) &&
         std::ranges::all_of(problem.joint.law.factors, [](const RandomFactor& factor) {
           return !factor.is_table() && factor.distribution == "normal";
         });
}

Samples fresh_batch(const DiscreteProblem& problem, std::size_t batch) {
  // A rule of few points may claim the accuracy of many samples.
  const std::size_t least_for_rule = problem.route.is_sampled() ? 256 : 16384;
  const std::size_t own = std::max(problem.samples.z.rows(), is_rule(problem) ? least_for_rule : 0);
  const std::size_t least = problem.route.is_sampled() ? std::clamp<std::size_t>(std::bit_floor(own / 4), 8, 256) : 256;
  return problem.draw(problem.validator.value_or(problem.sampler), batch + 1,
                      std::max(least, std::bit_floor(own / batches)));
}

/// Where a sample costs a pass over the mesh or a solve, the batches go together. That keeps all threads and ranks
/// busy.
std::vector<Assessment> fresh_losses(const DiscreteProblem& problem, const Evaluator& evaluator, const Design& design,
                                     const Evaluation& evaluation) {
  const Block form = evaluator.form_of(design, evaluation);
  std::vector<Assessment> parts(batches);
  std::vector<double> waiting;
  for (std::size_t b = 0; b < batches; ++b) {
    Samples samples = fresh_batch(problem, b);
    if (form.empty())
      waiting.insert(waiting.end(), samples.z.row(0), samples.z.row(samples.z.rows()));
    else
      parts[b].losses = evaluator.losses(design, evaluation, form, samples);
    parts[b].probabilities = std::move(samples.probabilities);
  }
  if (waiting.empty())
    return parts;
  Samples all{Block(waiting.size() / problem.joint.law.size(), problem.joint.law.size()), {}};
  std::ranges::copy(waiting, all.z.data());
  for (const Assessment& part : parts)
    for (const double probability : part.probabilities)
      all.probabilities.push_back(probability / batches);
  const std::vector<double> losses = evaluator.losses(design, evaluation, form, all);
  const double* next = losses.data();
  for (Assessment& part : parts) {
    part.losses.assign(next, next + part.probabilities.size());
    next += part.losses.size();
  }
  return parts;
}

std::optional<double> unsmoothed(const DiscreteProblem& problem, const Outcomes& outcomes) {
  const std::optional<double> risk = problem.risk.call(&RiskMeasure::unsmoothed, outcomes);
  if (risk && !std::isfinite(*risk))
    problem.risk.fail("gave an unsmoothed risk of NaN or infinity.");
  return risk;
}

/// The risk of all batches together, but for the one left out.
double pooled_risk(const DiscreteProblem& problem, const Evaluator& evaluator, const std::vector<Assessment>& parts,
                   std::size_t left_out) {
  std::vector<double> losses;
  std::vector<double> probabilities;
  losses.reserve(batches * parts[0].losses.size());
  probabilities.reserve(losses.capacity());
  for (std::size_t b = 0; b < batches; ++b)
    if (b != left_out) {
      losses.insert(losses.end(), parts[b].losses.begin(), parts[b].losses.end());
      probabilities.insert(probabilities.end(), parts[b].probabilities.begin(), parts[b].probabilities.end());
    }
  const double share = 1 / static_cast<double>(left_out < batches ? batches - 1 : batches);
  for (double& probability : probabilities)
    probability *= share;
  if (const auto plain = unsmoothed(problem, {losses, probabilities}))
    return *plain;
  std::vector<double> pi(losses.size());
  return evaluator.risk_of({losses, probabilities}, pi);
}

} // namespace

void check_fresh_samples(const DiscreteProblem& problem) {
  for (std::size_t b = 0; b < batches && problem.route.is_sampled() && problem.validator; ++b)
    check_samples(problem, fresh_batch(problem, b).z);
}

Validation validate(const DiscreteProblem& problem, const Evaluator& evaluator, const Design& design,
                    const Evaluation& evaluation) {
  double own = evaluation.risk;
  if (problem.method() != Sampler::Method::integral)
    own = unsmoothed(problem, {evaluation.losses, problem.samples.probabilities}).value_or(own);
  if (std::abs(own - evaluation.risk) > 0.02 * std::abs(own))
    warn("the optimised risk " + show(evaluation.risk) + " is smoothed. On the same outcomes the risk itself is " +
         show(own) + ".");
  if (!problem.validator)
    return {own, own, own, 0};
  const Phase phase("validation", problem.route.is_sampled() ? Phase::Nested::included : Phase::Nested::apart);
  Validation validation;
  {
    // Quasi-random points are not independent, but whole batches of them are. The jackknife over batches suits any
    // risk.
    const MutedWarnings muted;
    const std::vector<Assessment> parts = fresh_losses(problem, evaluator, design, evaluation);
    for (const Assessment& part : parts)
      validation.samples += part.losses.size();
    validation.risk = pooled_risk(problem, evaluator, parts, batches);
    double squares = 0;
    for (std::size_t b = 0; b < batches; ++b)
      squares += std::pow(pooled_risk(problem, evaluator, parts, b) - validation.risk, 2);
    const double margin = student * std::sqrt(squares * (batches - 1) / batches);
    validation.low = validation.risk - margin;
    validation.high = validation.risk + margin;
  }
  if (std::abs(own - validation.risk) > validation.high - validation.risk + 1e-6 * std::abs(validation.risk))
    warn("the optimised risk " + show(own) + " lies outside the validation interval, " + show(validation.low) + " to " +
         show(validation.high) +
         (is_rule(problem) ? ". The sampler's points do not give this risk accurately. Use more of them, or sobol."
                           : ". That happens by chance, or when a design fits its samples; more samples tell which."));
  if (const double count = effective_count(evaluation.weights); count < 50 && !is_rule(problem))
    warn("the tail holds too few samples: the risk rests on about " + show(std::round(count)) +
         ". Raise sampler.samples" + (suits_exact(problem) ? ", or use the sampler exact." : "."));
  return validation;
}

} // namespace rodeo
