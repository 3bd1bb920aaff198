#pragma once

#include <rodeo/sampler.hpp>

namespace rodeo {

/// How the kinks of a risk are rounded off. Widths are in the units of the loss.
struct Smoothing {
  double share = 0;         ///< see Weighting::smoothing
  double peak_width = 0;    ///< see Objective::smoothed_losses
  double outcome_width = 0; ///< see convolved_risk()
  double peak_offset = 0;   ///< added to smoothed peaks, so that a threshold means the same for them
  bool is_mean = false;     ///< The mean loss takes the risk's place.

  /// How far apart two losses may be and still affect each other. Smoothing lowers a peak by the width times the
  /// logarithm of the share of the body that is hot, and the blur of outcomes falls off exponentially.
  double reach() const { return 6 * peak_width + 20 * outcome_width; }
  bool changes_risk() const { return peak_width > 0 || outcome_width > 0 || is_mean; }
  bool operator==(const Smoothing&) const = default;
};

/// R[J + width X], where X has Laplace's distribution, with its exact gradient in `pi`.
///
/// Kinks lie where outcomes swap places. So the risk gets the blurred law, cut into slices of fixed probabilities.
/// Their means never tie, and are smooth in the losses. That takes one call of any risk, convex or not.
double convolved_risk(const RiskFunction& risk, double width, const Outcomes& outcomes, Span<double> pi);

/// The expectation, as a RiskFunction.
double mean_loss(const Outcomes& outcomes, Span<double> pi);

/// What takes the place of `risk`.
RiskFunction smoothed_risk(RiskFunction risk, const Smoothing& smoothing);

} // namespace rodeo
