#include "loop/trust.hpp"

#include "scenario/parameters_node.hpp"
#include "support/messages.hpp"
#include "support/phases.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace rodeo {
namespace {

constexpr std::size_t batches = 16;
constexpr double student = 2.131449546; // the 97.5% point for 15 degrees of freedom

std::optional<double> unsmoothed(const Problem& problem, const Outcomes& outcomes) {
  const std::optional<double> risk = problem.risk.call(&RiskMeasure::unsmoothed, outcomes);
  if (risk && !std::isfinite(*risk))
    problem.risk.fail("gave an unsmoothed risk of NaN or infinity.");
  return risk;
}

/// The risk of all batches together, but for the one left out.
double pooled_risk(const Problem& problem, const Evaluator& evaluator, const std::vector<Assessment>& parts,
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

void fill_histogram(Span<const double> losses, Span<const double> probabilities, LossProfile& profile) {
  double variance = 0;
  for (std::size_t s = 0; s < losses.size(); ++s)
    variance += probabilities[s] * (losses[s] - profile.mean) * (losses[s] - profile.mean);
  const auto [least, largest] = std::ranges::minmax(losses);
  profile.low = std::max(least, profile.mean - 4 * std::sqrt(variance));
  profile.high =
      std::min(largest, std::max(profile.mean + 4 * std::sqrt(variance), 1.2 * profile.cvar - 0.2 * profile.mean));
  profile.bins.resize(std::clamp<std::size_t>(static_cast<std::size_t>(1.5 * std::sqrt(losses.size())), 1, 70));
  for (std::size_t s = 0; s < losses.size() && profile.high > profile.low; ++s)
    if (const double share = (losses[s] - profile.low) / (profile.high - profile.low); share >= 0 && share <= 1)
      profile.bins[static_cast<std::size_t>(share * (1 - 1e-12) * static_cast<double>(profile.bins.size()))] +=
          probabilities[s];
}

} // namespace

Validation validate(const Problem& problem, const Evaluator& evaluator, const Design& design,
                    const Evaluation& evaluation) {
  double own = evaluation.risk;
  if (problem.method() != Sampler::Method::integral)
    own = unsmoothed(problem, {evaluation.losses, problem.samples.probabilities}).value_or(own);
  if (std::abs(own - evaluation.risk) > 0.02 * std::abs(own))
    warn("the optimised risk " + show(evaluation.risk) + " is smoothed. On the same outcomes the risk itself is " +
         show(own) + ".");
  if (problem.method() != Sampler::Method::random || problem.joint.law.factors.empty())
    return {own, own, own, 0};
  const Phase phase("validation");
  Validation validation;
  {
    // Quasi-random points are not independent, but whole batches of them are. The jackknife over batches suits any
    // risk.
    const MutedWarnings muted;
    const std::size_t size = std::max<std::size_t>(256, std::bit_floor(problem.samples.z.rows() / batches));
    const Block form = evaluator.form_of(design, evaluation);
    std::vector<Assessment> parts(batches);
    for (std::size_t b = 0; b < batches; ++b) {
      Samples samples = problem.draw(b + 1, size);
      parts[b].losses = evaluator.losses(design, evaluation, form, samples);
      parts[b].probabilities = std::move(samples.probabilities);
      validation.samples += parts[b].losses.size();
    }
    validation.risk = pooled_risk(problem, evaluator, parts, batches);
    double squares = 0;
    for (std::size_t b = 0; b < batches; ++b)
      squares += std::pow(pooled_risk(problem, evaluator, parts, b) - validation.risk, 2);
    const double margin = student * std::sqrt(squares * (batches - 1) / batches);
    validation.low = validation.risk - margin;
    validation.high = validation.risk + margin;
  }
  if (std::abs(evaluation.risk - validation.risk) >
      validation.high - validation.risk + 1e-10 * std::abs(validation.risk))
    warn("the optimised risk " + show(evaluation.risk) + " lies outside the validation interval, " +
         show(validation.low) + " to " + show(validation.high) +
         ". That happens by chance, or when a design fits its samples; more samples tell which.");
  if (const double count = effective_count(evaluation.weights); count < 50)
    warn("the tail holds too few samples: the risk rests on about " + show(std::round(count)) +
         ". Raise sampler.samples, or use the sampler exact.");
  return validation;
}

LossProfile profile_losses(const Problem& problem, const Evaluator& evaluator, const Design& design,
                           const Evaluation& evaluation) {
  const Phase phase("validation");
  const MutedWarnings muted;
  const Registry& registry = problem.scenario.registry();
  LossProfile profile;
  const json::object& risk = json_of(problem.scenario["risk"]).get_object();
  const auto level = [&](const char* key) {
    return risk.contains(key) && risk.at(key).is_number() ? risk.at(key).to_number<double>() : NAN;
  };
  profile.tail = level("tail") > 0 && level("tail") <= 1 ? level("tail") : 0.1;
  profile.tail = level("confidence") >= 0 && level("confidence") < 1 ? 1 - level("confidence") : profile.tail;

  // A sampler that integrates has no samples to make a histogram of.
  Samples drawn;
  std::vector<double> drawn_losses;
  if (problem.samples.z.empty()) {
    const bool is_small = problem.joint.law.factors.size() < 1000;
    const auto sampler = registry.create<Sampler>(
        view(json::object{{"plugin", is_small ? "sobol" : "monte_carlo"}, {"samples", 16384}, {"seed", 1}}, "report"));
    drawn = problem.joint.law.factors.empty() ? problem.draw(0)
                                              : sampler.call(&Sampler::draw, DrawRequest{problem.joint.law});
    drawn_losses = evaluator.losses(design, evaluation, evaluator.form_of(design, evaluation), drawn);
  }
  const Samples& samples = drawn.z.empty() ? problem.samples : drawn;
  const Outcomes outcomes{drawn.z.empty() ? evaluation.losses : drawn_losses, samples.probabilities};
  std::vector<double> pi(outcomes.size());
  profile.cvar = registry.create<RiskMeasure>(view(json::object{{"plugin", "cvar"}, {"tail", profile.tail}}, "report"))
                     .call(&RiskMeasure::evaluate, outcomes, pi);
  profile.mean = drawn.z.empty() ? outcomes.mean() : Outcomes{evaluation.losses, evaluation.probabilities}.mean();
  profile.var = profile.cvar;
  profile.tail_mean.resize(samples.z.columns());
  for (std::size_t s = 0; s < pi.size(); ++s)
    if (pi[s] > 0) {
      profile.var = std::min(profile.var, outcomes.losses[s]);
      for (std::size_t j = 0; j < samples.z.columns(); ++j)
        profile.tail_mean[j] += samples.probabilities[s] * pi[s] * samples.z(s, j);
    }
  fill_histogram(outcomes.losses, outcomes.probabilities, profile);
  return profile;
}

} // namespace rodeo
