#pragma once

#include <rodeo/tail.hpp>

#include <algorithm>
#include <cmath>

// What `probability` and `var` share. Each is the inverse of the other.

namespace rodeo::risks {

inline void declare_smoothing(Declaration& plugin) {
  plugin
      .number("smoothing", "The quantile at a tail τ becomes a mean of those within smoothing × τ (1 − τ) of τ. "
                           "0 counts the outcomes as they are. `validation` is never smoothed.")
      .at_least(0)
      .below(1)
      .defaults_to(0.2);
}

/// P(J > t). For slices of a continuous law, it overwrites pi with the gradient, as a density.
inline double exceedance(const Outcomes& outcomes, double t, Span<double> pi = {}) {
  double above = 0;
  double below = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    double share = outcomes.losses[i] > t ? 1 : 0;
    if (!outcomes.edges.empty()) {
      const double from = outcomes.edges[i];
      const double to = outcomes.edges[i + 1];
      share = std::clamp((to - t) / (to - from), 0.0, 1.0);
      if (!pi.empty())
        pi[i] = t >= from && t < to ? 1 / (to - from) : 0;
    }
    above += outcomes.probabilities[i] * share;
    below += outcomes.probabilities[i] * (1 - share);
  }
  return above / (above + below);
}

/// Quantiles averaged under a triangle around the tail. Smoothing the tail, and not the losses, keeps the result among
/// the losses, and bounds the bias whatever their law.
class SmoothQuantile {
public:
  SmoothQuantile(const Outcomes& outcomes, double smoothing) : outcomes_(outcomes), smoothing_(smoothing) {
    for_each_atom_from_top(outcomes, [&](const Atom& atom, Span<const std::size_t> /*members*/) {
      tails_.push_back(atom.probability + (atoms_.empty() ? 0 : tails_.back()));
      atoms_.push_back(atom);
      return true;
    });
  }

  struct Value {
    double loss;
    double fall; ///< −∂loss/∂tail
  };
  Value at(double tail) const {
    const double reach = reach_at(tail);
    const std::size_t first = atom_at(tail - reach);
    Value value{atoms_[first].loss, 0};
    for (std::size_t k = first, last = atom_at(tail + reach); k < last; ++k) {
      const double x = (tails_[k] - tail) / reach;
      const double gap = atoms_[k].loss - atoms_[k + 1].loss;
      value.loss -= gap * triangle_below(-x);
      value.fall += gap * (1 - std::abs(x)) * (1 + x * smoothing_ * (1 - 2 * tail)) / reach;
    }
    return value;
  }

  /// Fills pi with `factor` times the gradient of at(tail).loss.
  void fill(double tail, double factor, Span<double> pi) const {
    const double reach = reach_at(tail);
    const std::size_t first = atom_at(tail - reach);
    const std::size_t last = atom_at(tail + reach);
    for (std::size_t i = 0; i < pi.size(); ++i)
      if (const double loss = outcomes_.losses[i]; loss <= atoms_[first].loss && loss >= atoms_[last].loss) {
        const std::size_t k = std::ranges::lower_bound(atoms_, loss, std::greater(), &Atom::loss) - atoms_.begin();
        const double before = k == first ? 0 : triangle_below((tails_[k - 1] - tail) / reach);
        const double after = k == last ? 1 : triangle_below((tails_[k] - tail) / reach);
        pi[i] = factor * (after - before) / atoms_[k].probability;
      }
  }

private:
  static double triangle_below(double x) { return x < 0 ? (1 + x) * (1 + x) / 2 : 1 - (1 - x) * (1 - x) / 2; }
  double reach_at(double tail) const { return smoothing_ * tail * (1 - tail); }
  std::size_t atom_at(double tail) const {
    return std::upper_bound(tails_.begin(), tails_.end() - 1, tail) - tails_.begin();
  }

  Outcomes outcomes_;
  double smoothing_;
  std::vector<Atom> atoms_;   // the largest first
  std::vector<double> tails_; // the probability of each and of all larger ones
};

} // namespace rodeo::risks
