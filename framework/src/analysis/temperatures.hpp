#pragma once

#include "analysis/loss_profile.hpp"

#include <rodeo/result.hpp>

namespace rodeo {

/// On the route by modes, one for each state. The tail is that of `losses`.
std::vector<Temperature> temperatures_of(const DiscreteProblem& problem, const Evaluation& evaluation,
                                         const LossProfile& losses);

/// The same where each sample takes a solve, from the panels of the problem's samples.
class SampledTemperatures {
public:
  SampledTemperatures(const DiscreteProblem& problem, const Evaluation& evaluation, const LossProfile& losses);

  void add(const Panel& panel);
  /// Unless all panels were added, only the mean is known, and the rest is NaN. Every rank must call.
  std::vector<Temperature> finish(bool is_complete);

private:
  const DiscreteProblem& problem_;
  const LossProfile& losses_;
  std::vector<Temperature> sums_; // of the squared differences from the mean, and over the tail
};

} // namespace rodeo
