#pragma once

#include <rodeo/plugin.hpp>

namespace rodeo {

/// The law of the loss J: finitely many outcomes in no particular order. Larger losses are worse.
struct Outcomes {
  Span<const double> losses;
  Span<const double> probabilities; ///< positive, with sum 1
  /// Empty for samples. Where outcomes stand for narrow slices of a continuous law, they ascend, and slice i
  /// runs from edges[i] to edges[i + 1]. Slices get finer only where π changes, so a risk that jumps, as a
  /// probability does, must take its π from these. No other has to look.
  Span<const double> edges = {};

  std::size_t size() const { return losses.size(); }
  double mean() const {
    // The second pass restores the digits of nearly equal losses.
    double mean = 0;
    for (int pass = 0; pass < 2; ++pass) {
      double offset = 0;
      for (std::size_t i = 0; i < size(); ++i)
        offset += probabilities[i] * (losses[i] - mean);
      mean += offset;
    }
    return mean;
  }
};

/// What a risk measure promises. `rodeo test-plugin` checks each promise.
struct RiskLaws {
  bool convex = false;
  bool monotone = false;                ///< larger losses never lower the risk
  bool translation_equivariant = false; ///< R[J + c] = R[J] + c
  bool homogeneous = false;             ///< R[cJ] = c R[J] for c > 0

  static RiskLaws coherent() { return {true, true, true, true}; }
};

/// If it has the key `tail` or `confidence`, reports mark VaR and CVaR at that level.
class RiskMeasure : public Plugin {
public:
  static constexpr Kind kind = Kind::risk;

  /// Returns R[J], and fills `pi`, which arrives zeroed, with a subgradient as a density:
  /// ∂R/∂J_i = probabilities[i] pi[i]. The expectation has pi = 1.
  virtual double evaluate(const Outcomes& outcomes, Span<double> pi) const = 0;

  virtual RiskLaws laws() const { return {}; }

  /// Where evaluate() smooths the risk of samples to get a gradient: the risk itself, which validation then reports.
  virtual std::optional<double> unsmoothed(const Outcomes& /*outcomes*/) const { return std::nullopt; }
};

} // namespace rodeo
