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
  static constexpr double tolerance = 1e-8; ///< to solve the panels to
  SampledTemperatures(const DiscreteProblem& problem, const Evaluation& evaluation, const LossProfile& losses);

  void add(const Panel& panel);
  /// Unless all panels were added, only the mean is known, and the rest is NaN. Every rank must call.
  std::vector<Temperature> finish(bool is_complete);

private:
  const DiscreteProblem& problem_;
  const LossProfile& losses_;
  Span<const Block> fits_;        // Their column 0 is the mean, as far as the risk needed it.
  std::vector<Temperature> sums_; // of the differences from that, of their squares, and over the tail
};

} // namespace rodeo
