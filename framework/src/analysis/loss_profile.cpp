#include "analysis/loss_profile.hpp"

#include "base/context.hpp"
#include "evaluate/checked_calls.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace rodeo {
namespace {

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

std::size_t Profiler::samples_for_tail(const DiscreteProblem& problem, std::size_t least) const {
  constexpr double samples_in_tail = 100;
  constexpr std::size_t most_numbers = 1 << 24;
  const std::size_t most =
      std::max<std::size_t>(1 << 16, std::bit_floor(most_numbers / (8 + problem.joint.law.size())));
  return std::bit_ceil(static_cast<std::size_t>(
      std::clamp(samples_in_tail / tail, static_cast<double>(least), static_cast<double>(most))));
}

std::array<double, 2> tail_of(const Outcomes& outcomes, const Profiler& profiler, Span<double> pi) {
  const double cvar = profiler.cvar.call(&RiskMeasure::evaluate, outcomes, pi);
  double lowest_within = cvar;
  double highest_outside = -HUGE_VAL;
  double share = 0;
  for (std::size_t s = 0; s < pi.size(); ++s)
    if (pi[s] > 0) {
      lowest_within = std::min(lowest_within, outcomes.losses[s]);
      share += outcomes.probabilities[s];
    } else {
      highest_outside = std::max(highest_outside, outcomes.losses[s]);
    }
  const bool splits_outcome = share > profiler.tail * (1 + 1e-9) || std::isinf(highest_outside);
  const double var = splits_outcome ? lowest_within : highest_outside;
  return {var, cvar};
}

LossProfile profile_losses(const DiscreteProblem& problem, const Evaluator& evaluator, const Design& design,
                           const Evaluation& evaluation, const Profiler& profiler) {
  const Phase phase("validation");
  const MutedWarnings muted;
  Samples drawn;
  std::vector<double> drawn_losses;
  const Block form = problem.samples.z.empty() ? evaluator.form_of(design, evaluation) : Block();
  if (!form.empty()) {
    drawn = problem.draw(profiler.sampler, 0, profiler.samples_for_tail(problem, 16384));
    drawn_losses = evaluator.losses(design, evaluation, form, drawn);
  }
  const Samples& samples = drawn.z.empty() ? problem.samples : drawn;
  const Outcomes outcomes{drawn.z.empty() ? evaluation.losses : drawn_losses, samples.probabilities};
  std::vector<double> pi(outcomes.size());
  LossProfile profile;
  profile.tail = profiler.tail;
  const auto [var, cvar] = tail_of(outcomes, profiler, pi);
  profile.cvar = cvar;
  profile.mean = drawn.z.empty() ? outcomes.mean() : Outcomes{evaluation.losses, evaluation.probabilities}.mean();
  profile.var = var;
  profile.tail_mean.resize(samples.z.columns());
  for (std::size_t s = 0; s < pi.size(); ++s)
    for (std::size_t j = 0; pi[s] > 0 && j < samples.z.columns(); ++j)
      profile.tail_mean[j] += samples.probabilities[s] * pi[s] * samples.z(s, j);
  if (!form.empty()) { // The samples then serve only the histogram and the drivers.
    const Assessment tail = evaluator.integrate(form, std::bind_front(checked_risk, std::cref(profiler.cvar)));
    std::vector<double> in_tail(tail.losses.size());
    profile.cvar = tail.risk;
    profile.var = tail_of({tail.losses, tail.probabilities}, profiler, in_tail)[0];
    profile.tail_mean.assign(tail.moments.row(0), tail.moments.row(1));
  }
  if (problem.route.is_sampled())
    std::ranges::transform(pi, samples.probabilities, std::back_inserter(profile.tail_weights), std::multiplies());
  profile.drivers = find_tail_drivers(problem, samples, pi);
  fill_histogram(outcomes.losses, outcomes.probabilities, profile);
  return profile;
}

} // namespace rodeo
