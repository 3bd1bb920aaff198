#include <rodeo/parallel.hpp>
#include <rodeo/tail.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

/// The quantile, if it lies in [low, high].
std::optional<Quantile> quantile_within(const Outcomes& outcomes, double tail, double low, double high) {
  constexpr std::size_t grain = 1 << 15;
  std::vector<std::vector<Atom>> found(outcomes.size() / grain + 1);
  const auto sift = [&](std::size_t begin, std::size_t end, double* out) {
    std::vector<Atom> within;
    double above = 0;
    for (std::size_t i = begin; i < end; ++i) {
      const double loss = outcomes.losses[i];
      above += outcomes.probabilities[i] * static_cast<double>(loss > high);
      if (std::clamp(loss, low, high) == loss)
        within.push_back({loss, outcomes.probabilities[i]});
    }
    found[begin / grain] = std::move(within);
    *out = above;
  };
  Quantile quantile{0, parallel_sum(outcomes.size(), grain, 1, sift)[0], 0};
  const double reach = tail * (1 + 1e-12); // Ten probabilities of 0.01 make a tail of 0.1, whatever rounding says.
  std::vector<Atom> atoms;
  for (const std::vector<Atom>& part : found)
    atoms.insert(atoms.end(), part.begin(), part.end());
  std::ranges::sort(atoms, std::greater(), &Atom::loss);
  for (std::size_t i = 0; i < atoms.size() && quantile.above <= reach;) {
    for (quantile.value = atoms[i].loss; i < atoms.size() && atoms[i].loss == quantile.value; ++i)
      quantile.at += atoms[i].probability;
    if (quantile.above + quantile.at > reach || (i == atoms.size() && std::isinf(low)))
      return quantile;
    quantile.above += std::exchange(quantile.at, 0);
  }
  return std::nullopt;
}

} // namespace

Quantile find_quantile(const Outcomes& outcomes, double tail) {
  if (!(tail >= 0 && tail <= 1 + 1e-9)) // A sum of all probabilities may round to more than 1.
    throw InputError("a tail of " + show(tail) + " is no probability.");
  // A thin subsample brackets the quantile, so that only the few outcomes in the bracket are sorted.
  if (const std::size_t size = outcomes.size(); size > 2000) {
    const auto stride = static_cast<std::size_t>(std::cbrt(static_cast<double>(size))) | 1;
    std::vector<double> probe;
    for (std::size_t i = 0; i < size; i += stride)
      probe.push_back(outcomes.losses[i]);
    std::ranges::sort(probe, std::greater());
    const auto count = static_cast<double>(probe.size());
    const double margin = 4 * std::sqrt(count * tail * (1 - tail)) + 4;
    const auto bound = [&](double place) {
      return place < 0 ? HUGE_VAL : (place >= count ? -HUGE_VAL : probe[static_cast<std::size_t>(place)]);
    };
    if (const auto quantile =
            quantile_within(outcomes, tail, bound(tail * count + margin), bound(tail * count - margin)))
      return *quantile;
  }
  if (const auto quantile = quantile_within(outcomes, tail, -HUGE_VAL, HUGE_VAL))
    return *quantile;
  throw Error("there are no finite losses.");
}

void for_each_atom_from_top(const Outcomes& outcomes,
                            const std::function<bool(const Atom&, Span<const std::size_t>)>& visit) {
  if (std::ranges::any_of(outcomes.losses, [](double loss) { return std::isnan(loss); }))
    throw Error("a loss is NaN.");
  std::vector<std::size_t> order(outcomes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater(), [&](std::size_t i) { return outcomes.losses[i]; });
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    Atom atom{outcomes.losses[order[first]], 0};
    for (; end < order.size() && outcomes.losses[order[end]] == atom.loss; ++end)
      atom.probability += outcomes.probabilities[order[end]];
    if (!visit(atom, Span<const std::size_t>(&order[first], end - first)))
      return;
  }
}

double add_cvar(const Outcomes& outcomes, double tail, double weight, Span<double> pi) {
  if (tail == 0)
    throw InputError("CVaR needs a tail above 0.");
  const Quantile q = find_quantile(outcomes, tail);
  const auto outweighs_tail = [&](const double& probability) {
    return tail < probability * (1 - 1e-9) && outcomes.losses[&probability - outcomes.probabilities.data()] == q.value;
  };
  if (q.above == 0 && q.at < 1 - 1e-9 && outcomes.edges.empty() &&
      std::ranges::any_of(outcomes.probabilities, outweighs_tail))
    warn("the tail " + show(tail) +
         " is thinner than one sample, so its CVaR is the largest loss. Use more samples, or a thicker tail.");
  // Split the atom at the quantile, so that the weights still average to one.
  const double on_atom = weight * std::max(0.0, tail - q.above) / (tail * q.at);
  const double in_tail = weight / tail;
  const auto add = [&](std::size_t begin, std::size_t end, double* out) {
    double excess = 0;
    for (std::size_t i = begin; i < end; ++i) {
      const double over = outcomes.losses[i] - q.value;
      pi[i] += in_tail * static_cast<double>(over > 0) + on_atom * static_cast<double>(over == 0);
      excess += outcomes.probabilities[i] * (over + std::abs(over)) / 2;
    }
    *out = excess;
  };
  return weight * (q.value + parallel_sum(outcomes.size(), 1 << 15, 1, add)[0] / tail);
}

} // namespace rodeo
