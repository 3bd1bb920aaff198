#include "composites/volume.hpp"

#include <rodeo/error.hpp>
#include <rodeo/parallel.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t choices_a_task = 4096;

/// What the cells' choices at one price come to.
struct Offer {
  double price = 0;
  double surplus = 0; ///< the mean of θ, less the prescribed one
};

class VolumeSearch {
public:
  /// `theta` always has the choices at the price that was asked last.
  VolumeSearch(const DesignSpace& space, const DesignSpace::Response& response, Span<double> theta)
      : space_(space), response_(response), theta_(theta) {}

  void respond(double price, std::size_t begin, std::size_t end) const {
    const std::vector<double> held_values(&theta_[begin], theta_.data() + (space_.held.empty() ? begin : end));
    if (std::isinf(price))
      std::fill(&theta_[begin], theta_.data() + end, price < 0 ? 1.0 : 0.0);
    else
      response_(price, begin, end, theta_);
    for (std::size_t c = begin; c < begin + held_values.size(); ++c)
      theta_[c] = space_.is_held(c) ? held_values[c - begin] : theta_[c];
  }

  Offer ask(double price) const {
    const auto add = [&, wanted = space_.alpha_fraction.value_or(0)](std::size_t begin, std::size_t end, double* sum) {
      respond(price, begin, end);
      *sum = std::transform_reduce(&theta_[begin], theta_.data() + end, &space_.mesh.measures[begin], 0.0, std::plus(),
                                   [=](double theta, double measure) { return measure * (theta - wanted); });
    };
    const double surplus = parallel_sum(theta_.size(), choices_a_task, 1, add)[0];
    const Offer offer{price, space_.mesh.ranks->sum_of(surplus) / space_.mesh.whole.measure};
    if (std::isnan(offer.surplus))
      throw Error("the update of θ gave NaN at the price " + show(price) + ".");
    return offer;
  }

  static bool fits(const Offer& offer) { return std::abs(offer.surplus) <= 1e-14; }

  /// Leaves `last` on the other side of the volume from `other`, or fitting it.
  void bracket(Offer& last, Offer& other, double scale) const {
    const double direction = last.surplus > 0 ? 1 : -1;
    double step = 0.02 * scale;
    for (double growth = 4; last.surplus * direction > 0 && !fits(last); growth *= 1.5) {
      other = last;
      // A finite price may never empty the last cell, so a long search ends at infinity.
      last = ask(step < 1e40 * scale ? other.price + direction * step : direction * HUGE_VAL);
      if (std::isinf(last.price))
        return;
      step *= growth;
    }
  }

  /// Anderson and Björck's false position, with a bisection whenever three steps fail to halve the bracket.
  void narrow(Offer& last, Offer& other, double scale) const {
    double other_weight = other.surplus;
    double earlier_width = HUGE_VAL;
    for (int step = 1; step < 300 && !fits(last); ++step) {
      const double width = std::abs(last.price - other.price);
      // This product bounds what blending the two offers loses against the exact price.
      if (std::isinf(width) || width * std::min(std::abs(last.surplus), std::abs(other.surplus)) <= 1e-13 * scale)
        return;
      double share = last.surplus / (last.surplus - other_weight);
      if (step % 3 == 0) {
        share = width > earlier_width / 2 ? 0.5 : share;
        earlier_width = width;
      }
      const double price = last.price + share * (other.price - last.price);
      if (price == last.price || price == other.price)
        return;
      const Offer next = ask(price);
      if ((next.surplus > 0) == (last.surplus > 0)) {
        const double factor = 1 - next.surplus / last.surplus;
        other_weight *= factor > 0.01 ? factor : 0.5;
      } else {
        other = last;
        other_weight = other.surplus;
      }
      last = next;
    }
  }

private:
  const DesignSpace& space_;
  const DesignSpace::Response& response_;
  Span<double> theta_;
};

} // namespace

double meet_volume_in_place(const DesignSpace& space, const DesignSpace::Response& response, double guess, double scale,
                            Span<double> theta) {
  const VolumeSearch search(space, response, theta);
  scale = scale > 0 ? scale : 1;
  Offer last = search.ask(space.alpha_fraction ? guess : 0);
  Offer other;
  if (space.alpha_fraction) {
    search.bracket(last, other, scale);
    search.narrow(last, other, scale);
  }
  // Where cells tie, the volume jumps at one price. A blend of the two sides meets it exactly.
  const bool straddles = space.alpha_fraction && !VolumeSearch::fits(last) && last.surplus * other.surplus < 0;
  const double share = straddles ? last.surplus / (last.surplus - other.surplus) : 0;
  parallel_for(theta.size(), choices_a_task, [&](std::size_t begin, std::size_t end) {
    const std::vector<double> at_last(&theta[begin], theta.data() + end);
    if (straddles)
      search.respond(other.price, begin, end);
    for (std::size_t c = begin; c < end; ++c)
      theta[c] = std::clamp(at_last[c - begin] + share * (theta[c] - at_last[c - begin]), 0.0, 1.0);
  });
  return std::isinf(last.price) ? other.price : last.price;
}

} // namespace rodeo
