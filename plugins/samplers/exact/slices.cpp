#include "slices.hpp"

#include <rodeo/parallel.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo::samplers {
namespace {

constexpr double accuracy = 1e-7;
constexpr std::size_t most_slices = 4000;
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
  Slicer(const QuadraticLaw& law, double offset, double scale) : law_(law), offset_(offset), scale_(scale) {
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
      const std::vector<double> cuts = new_cuts(result.risk);
      if (cuts.empty() || round == 200)
        break;
      add_edges(cuts);
    }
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
    std::erase_if(edges_, [](const Edge& edge) { return !(edge.tail.probability > 1e-290); });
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
    if (slice.probability < rarest && std::isinf(law_.end(side)))
      throw Error("the risk keeps growing with ever rarer outcomes, so it is infinite for Gaussian loads. Choose a "
                  "less averse one.");
    const double reach = (slice.to - slice.from) * std::max(1.5, -0.15 * std::log(slice.probability));
    return slice.probability < rarest
               ? std::nullopt
               : std::optional(edge + side * std::min(reach, 0.8 * side * (law_.end(side) - edge)));
  }

  std::vector<double> new_cuts(double risk) const {
    std::vector<double> errors;
    for (std::size_t i = 0; i < slices_.size(); ++i) {
      const double change =
          std::max(std::abs(pi_[i] - pi_[i > 0 ? i - 1 : i]), std::abs(pi_[i] - pi_[std::min(i + 1, edges_.size())]));
      errors.push_back(slices_[i].probability * (slices_[i].to - slices_[i].from) * change / 8);
    }
    const double allowed = tolerance(risk);
    std::vector<std::pair<double, double>> candidates;
    double total = 0;
    for (std::size_t i = 0; i < slices_.size(); ++i) {
      // An open end may hide what the risk is looking for, such as a far threshold, while π is still flat.
      const bool hides = (i == 0 || i == edges_.size()) && slices_[i].probability > 1e-13;
      if (const auto cut =
              hides || errors[i] > allowed / (2 * static_cast<double>(slices_.size())) ? cut_in(i) : std::nullopt) {
        candidates.emplace_back(hides ? HUGE_VAL : errors[i], *cut);
        total += candidates.back().first;
      }
    }
    std::vector<double> cuts;
    for (const auto& [error, cut] : candidates)
      if (total > allowed && slices_.size() < most_slices)
        cuts.push_back(cut);
    return cuts;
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
  std::vector<Edge> edges_;
  std::vector<Slice> slices_;
  std::vector<double> pi_;
};

} // namespace

Integration integrate_by_slices(const QuadraticLaw& law, double offset, double scale, const RiskFunction& risk) {
  return Slicer(law, offset, scale).integrate(risk);
}

} // namespace rodeo::samplers
