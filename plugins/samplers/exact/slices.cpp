#include "slices.hpp"

#include <rodeo/parallel.hpp>

#include <algorithm>
#include <array>
#include <cmath>

namespace rodeo::samplers {
namespace {

constexpr double accuracy = 1e-7;
constexpr std::size_t most_slices = 16000;
constexpr double rarest = 1e-200;

struct Edge {
  double t;
  QuadraticLaw::Tail tail;
};

struct Slice {
  double probability;
  double mean;
  double from; ///< an open end is cut off as far beyond the mean as the other end is before it
  double to;
  double tail; ///< the probability that its own is a difference of
};

class Slicer {
public:
  Slicer(const QuadraticLaw& law, double offset, double scale)
      : law_(law), offset_(offset), scale_(scale), reach_{law.end(-1), law.end(1)} {
    std::vector<double> cuts{law.mean()};
    for (const double side : {-1, 1})
      for (const double distance : {0.3, 0.6, 1.0, 1.5, 2.0, 3.0, 4.0, 5.5})
        if (side * (law.end(side) - law.mean()) > 1.05 * distance)
          cuts.push_back(law.mean() + side * distance);
    add_edges(cuts);
  }

  Integration integrate(const RiskFunction& risk) {
    Integration result;
    for (int round = 0;; ++round) {
      cut_slices();
      result = {};
      std::vector<double> edges{offset_ + scale_ * slices_[0].from};
      for (const Slice& slice : slices_) {
        result.losses.push_back(offset_ + scale_ * slice.mean);
        result.probabilities.push_back(slice.probability);
        edges.push_back(std::max(offset_ + scale_ * slice.to, std::nextafter(edges.back(), HUGE_VAL)));
      }
      pi_.assign(slices_.size(), 0);
      result.risk = risk({result.losses, result.probabilities, edges}, pi_);
      std::vector<double> cuts = new_cuts(result.risk);
      if (cuts.empty() && std::ranges::count(pi_, 0.0) == std::ssize(pi_))
        cuts = cut_at_jump(risk, {result.losses, result.probabilities, edges});
      if (cuts.empty() || round == 400)
        break;
      add_edges(cuts);
    }
    require_resolved(result.risk);
    result.moments = moments();
    return result;
  }

private:
  void add_edges(const std::vector<double>& cuts) {
    const std::size_t first = edges_.size();
    edges_.resize(first + cuts.size());
    parallel_for(cuts.size(), 4, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i)
        edges_[first + i] = {cuts[i], law_.tail(cuts[i])};
    });
    const auto is_void = [](const Edge& edge) { return !(edge.tail.probability > 1e-290); };
    for (const Edge& edge : edges_)
      if (is_void(edge))
        reach_ = edge.t < law_.mean() ? std::array{std::max(reach_[0], edge.t), reach_[1]}
                                      : std::array{reach_[0], std::min(reach_[1], edge.t)};
    std::erase_if(edges_, is_void);
    std::ranges::sort(edges_, {}, &Edge::t);
  }

  /// Slice i lies below edge i. One of the edges is the mean, so each slice is wholly on one side.
  void cut_slices() {
    slices_.clear();
    for (std::size_t i = 0; i <= edges_.size(); ++i) {
      const bool upper = i > 0 && edges_[i - 1].t >= law_.mean();
      const double side = upper ? 1 : -1;
      Edge inner = edges_[upper ? i - 1 : i];
      if (!upper && inner.t >= law_.mean())
        inner.tail.probability = 1 - inner.tail.probability; // At the mean both excesses are equal.
      const bool is_open = i == 0 || i == edges_.size();
      const Edge outer = is_open ? Edge{inner.t, {}} : edges_[upper ? i : i - 1];
      const double probability =
          std::max(inner.tail.probability - outer.tail.probability, 1e-14 * inner.tail.probability);
      double width = std::abs(outer.t - inner.t);
      double depth = (inner.tail.excess - outer.tail.excess - width * outer.tail.probability) / probability;
      if (is_open)
        width = 2 * depth;
      else if (probability < 1e-3 * inner.tail.probability || !(depth > 0 && depth < width)) // The difference is noise.
        depth = width / 2;
      const double far = inner.t + side * width;
      slices_.push_back({probability, inner.t + side * depth, std::min(inner.t, far), std::max(inner.t, far),
                         inner.tail.probability});
    }
  }

  /// What the risk may be off by, in units of X: small against the risk itself and against the spread of the losses.
  double tolerance(double risk) const {
    double weight = 0;
    double centre = 0;
    for (std::size_t i = 0; i < slices_.size(); ++i) {
      weight += slices_[i].probability * std::abs(pi_[i]);
      centre += slices_[i].probability * std::abs(pi_[i]) * slices_[i].mean;
    }
    double spread = 0;
    for (std::size_t i = 0; i < slices_.size() && weight > 0; ++i)
      spread += slices_[i].probability * std::abs(pi_[i] * (slices_[i].mean - centre / weight));
    return accuracy * std::max(std::min(std::abs(risk) / scale_, weight), spread);
  }

  std::optional<double> cut_in(std::size_t i) const {
    const Slice& slice = slices_[i];
    if (slice.to - slice.from < 1e-13 * (std::abs(offset_) / scale_ + std::abs(slice.mean)) + 1e-15 ||
        slice.probability < 2e-5 * slice.tail)
      return std::nullopt;
    if (i > 0 && i < edges_.size())
      return (slice.from + slice.to) / 2;
    const double side = i == 0 ? -1 : 1;
    const double edge = i == 0 ? slice.to : slice.from;
    const double stride = (slice.to - slice.from) * std::max(1.5, -0.15 * std::log(slice.probability));
    return slice.probability < rarest
               ? std::nullopt
               : std::optional(edge + side * std::min(stride, 0.8 * side * (reach_[i == 0 ? 0 : 1] - edge)));
  }

  /// What it costs that π is constant on a slice.
  double error_of(std::size_t i) const {
    const Slice& slice = slices_[i];
    const double change =
        std::max(std::abs(pi_[i] - pi_[i > 0 ? i - 1 : i]), std::abs(pi_[i] - pi_[std::min(i + 1, edges_.size())]));
    if (i > 0 && i < edges_.size())
      return slice.probability * change * (slice.to - slice.from) / 8;
    // Weight in an open end may belong far beyond it.
    return slice.probability * change *
           std::min(std::abs(law_.end(i == 0 ? -1 : 1) - slice.mean), 1 + std::abs(slice.mean));
  }

  void require_resolved(double risk) const {
    const double allowed = 100 * tolerance(risk) + 1e-12 * (1 + std::abs(offset_) / scale_);
    for (const std::size_t end : {std::size_t{0}, edges_.size()})
      if (error_of(end) > allowed && slices_[end].probability < 1e-30)
        throw Error("the risk keeps growing with ever rarer outcomes, so for Gaussian loads it is infinite, or too "
                    "averse to compute. Choose a less averse one.");
    double error = 0;
    for (std::size_t i = 0; i < slices_.size() && slices_.size() >= most_slices; ++i)
      error += error_of(i);
    if (error > allowed)
      warn("the sampler exact ran out of slices, so the risk may have fewer than five right digits.");
  }

  /// With π = 0 a risk can still jump, as a plain probability does. Moving ever more losses across their slices finds
  /// where.
  std::vector<double> cut_at_jump(const RiskFunction& risk, const Outcomes& outcomes) const {
    const auto with_raised = [&](std::size_t count) {
      std::vector<double> losses(outcomes.size());
      std::vector<double> pi(outcomes.size());
      for (std::size_t i = 0; i < losses.size(); ++i)
        losses[i] = outcomes.edges[i < count ? i + 1 : i];
      return risk({losses, outcomes.probabilities, outcomes.edges}, pi);
    };
    const double lowest = with_raised(0);
    std::size_t first = 0;
    std::size_t last = outcomes.size();
    if (with_raised(last) == lowest)
      return {};
    while (last - first > 1) {
      const std::size_t middle = (first + last) / 2;
      (with_raised(middle) == lowest ? first : last) = middle;
    }
    const std::optional<double> cut = cut_in(first);
    return cut ? std::vector{*cut} : std::vector<double>();
  }

  std::vector<double> new_cuts(double risk) const {
    const double allowed = tolerance(risk);
    // Once slices are many, they go to the worst places first. Near its blow-up a risk lives far out in the tail, and
    // would find them all spent on the middle by the time that the open end gets there.
    constexpr std::size_t many = 300;
    double worst = 0;
    for (std::size_t i = 0; i < slices_.size() && slices_.size() > many; ++i)
      worst = std::max(worst, cut_in(i) ? error_of(i) : 0);
    std::vector<double> cuts;
    double total = 0;
    for (std::size_t i = 0; i < slices_.size(); ++i) {
      const bool is_open = i == 0 || i == edges_.size();
      // An open end may hide what the risk is looking for, such as a far threshold, while π is still flat.
      const bool hides = is_open && slices_[i].probability > 1e-13;
      const double error = hides ? HUGE_VAL : error_of(i);
      const bool has_room = is_open || slices_.size() < most_slices;
      const bool is_due = hides || error > allowed / (2 * static_cast<double>(slices_.size()));
      if (const auto cut = has_room && is_due ? cut_in(i) : std::nullopt) {
        total += error;
        if (error >= worst / 16)
          cuts.push_back(*cut);
      }
    }
    // The errors are overrated, and each slice costs a contour in moments(). So thousands of them need less accuracy.
    return total > allowed * (slices_.size() < most_slices / 4 ? 1 : 10) ? cuts : std::vector<double>();
  }

  /// π is its value beside the mean, plus a step at each edge that reaches to the end of that side.
  Block moments() const {
    const std::size_t middle = std::ranges::lower_bound(edges_, law_.mean(), {}, &Edge::t) - edges_.begin();
    Block sum = law_.tail_moments(law_.mean());
    const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
      for (std::size_t e = begin; e < end; ++e)
        if (const double step = (pi_[e + 1] - pi_[e]) * (e >= middle ? 1 : -1); step != 0) {
          const Block part = law_.tail_moments(edges_[e].t);
          for (std::size_t k = 0; k < part.size(); ++k)
            sums[k] += step * part.data()[k];
        }
    };
    std::ranges::copy(parallel_sum(edges_.size(), 1 + edges_.size() / 16, sum.size(), add), sum.data());
    for (std::size_t j = 0; j < sum.rows(); ++j)
      sum(j, j) += pi_[middle];
    return sum;
  }

  const QuadraticLaw& law_;
  double offset_;
  double scale_;
  std::array<double, 2> reach_; // beyond these, probabilities underflow
  std::vector<Edge> edges_;
  std::vector<Slice> slices_;
  std::vector<double> pi_;
};

} // namespace

Integration integrate_by_slices(const QuadraticLaw& law, double offset, double scale, const RiskFunction& risk) {
  return Slicer(law, offset, scale).integrate(risk);
}

} // namespace rodeo::samplers
