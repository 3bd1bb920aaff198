#pragma once

#include "analysis/loss_profile.hpp"

#include <rodeo/result.hpp>

namespace rodeo {

/// One for each state. The tail is that of `losses`.
std::vector<Temperature> temperatures_of(const DiscreteProblem& problem, const Evaluation& evaluation,
                                         const LossProfile& losses);

} // namespace rodeo
