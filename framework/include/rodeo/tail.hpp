#pragma once

#include <rodeo/risk_measure.hpp>

#include <functional>

// For risk measures that look at the worst outcomes. A tail is their probability: 0.1 is the worst tenth.
// These functions take unequal probabilities and tied losses, and split an outcome that the tail cuts through.

namespace rodeo {

/// Declares the keys `tail` and `confidence`, of which the user gives one.
/// The literature reads the level both ways, so there is no default, and the key says which is meant.
inline void declare_level(Declaration& plugin) {
  plugin.number("tail", "The probability of the worst outcomes: 0.1 is the worst tenth.").above(0).at_most(1);
  plugin.number("confidence", "1 − tail: 0.9 is the worst tenth.").at_least(0).below(1);
  plugin.exactly_one_of({"tail", "confidence"});
}

inline double read_tail(const Parameters& parameters) {
  return parameters.has("tail") ? parameters["tail"].number() : 1 - parameters["confidence"].number();
}

/// The least loss q with P(J > q) ≤ tail.
struct Quantile {
  double value = 0;
  double above = 0; ///< P(J > q)
  double at = 0;    ///< P(J = q)
};
Quantile find_quantile(const Outcomes& outcomes, double tail);

/// Returns weight × CVaR, and adds weight × its subgradient to pi.
double add_cvar(const Outcomes& outcomes, double tail, double weight, Span<double> pi);

/// One distinct loss, with the probability of all the outcomes that have it.
struct Atom {
  double loss = 0;
  double probability = 0;
};
/// Calls visit(atom, its outcomes) for each distinct loss, the largest first, until that returns false.
void for_each_atom_from_top(const Outcomes& outcomes,
                            const std::function<bool(const Atom&, Span<const std::size_t>)>& visit);

} // namespace rodeo
