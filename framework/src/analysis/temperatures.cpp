#include "analysis/temperatures.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {

std::vector<Temperature> temperatures_of(const DiscreteProblem& problem, const Evaluation& evaluation,
                                         const LossProfile& losses) {
  const LawMoments law = moments_of(problem.joint.law);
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

} // namespace rodeo
