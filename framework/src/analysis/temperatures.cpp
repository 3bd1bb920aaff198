#include "analysis/temperatures.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

std::vector<Temperature> temperatures_of(const DiscreteProblem& problem, const Evaluation& evaluation,
                                         const LossProfile& losses) {
  const LawMoments law = moments_of(problem.joint);
  std::vector<Temperature> states;
  for (std::size_t s = 0; s < problem.equations.size(); ++s) {
    const Block& modes = evaluation.states[s];
    const std::vector<std::size_t>& places = problem.joint.coefficients[s];
    Block means(places.size(), 2);
    Block covariance(places.size(), places.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      means(i, 0) = law.mean(places[i], 0);
      means(i, 1) = losses.tail_mean[places[i]];
      for (std::size_t j = 0; j < places.size(); ++j)
        covariance(i, j) = law.covariance(places[i], places[j]);
    }
    const std::vector<double> variances = quadratic_losses(covariance, modes);
    Temperature& state = states.emplace_back(Temperature{variances, variances, variances});
    const Block values = product(modes, means);
    for (std::size_t n = 0; n < values.rows(); ++n) {
      state.mean[n] = values(n, 0);
      state.deviation[n] = std::sqrt(std::max(variances[n], 0.0));
      state.tail[n] = values(n, 1);
    }
  }
  return states;
}

SampledTemperatures::SampledTemperatures(const DiscreteProblem& problem, const Evaluation& evaluation,
                                         const LossProfile& losses)
    : problem_(problem), losses_(losses), fits_(evaluation.states) {
  const std::vector<double> zeros(problem.outcomes ? problem.mesh.nodes.size() : 0);
  sums_.assign(problem.outcomes ? fits_.size() : 0, {zeros, zeros, zeros});
}

void SampledTemperatures::add(const Panel& panel) {
  for (std::size_t lane = 0; lane < panel.rows.size(); ++lane)
    for (std::size_t s = 0; s < sums_.size(); ++s) {
      const double* values = panel.outcomes[lane][s].values.data();
      const double probability = problem_.samples.probabilities[panel.rows[lane]];
      const double in_tail = losses_.tail_weights[panel.rows[lane]];
      Temperature& sum = sums_[s];
      for (std::size_t n = 0; n < sum.mean.size(); ++n) {
        const double difference = values[n] - fits_[s](n, 0);
        sum.mean[n] += probability * difference;
        sum.deviation[n] += probability * difference * difference;
        sum.tail[n] += in_tail * values[n];
      }
    }
}

std::vector<Temperature> SampledTemperatures::finish(bool is_complete) {
  for (std::size_t s = 0; s < sums_.size(); ++s) {
    Temperature& sum = sums_[s];
    for (std::vector<double>* values : {&sum.mean, &sum.deviation, &sum.tail})
      problem_.sample_ranks->sum(*values);
    for (std::size_t n = 0; n < sum.mean.size(); ++n) {
      const double shift = is_complete ? sum.mean[n] : 0;
      sum.deviation[n] = is_complete ? std::sqrt(std::max(0.0, sum.deviation[n] - shift * shift)) : NAN;
      sum.mean[n] = fits_[s](n, 0) + shift;
    }
    if (!is_complete)
      sum.tail = sum.deviation;
  }
  return std::move(sums_);
}

} // namespace rodeo
