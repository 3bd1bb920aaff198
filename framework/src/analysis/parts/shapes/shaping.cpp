#include "analysis/parts/shapes/shaping.hpp"

#include "analysis/parts/shapes/islands.hpp"

#include <utility>

namespace rodeo {
namespace {

/// As shares of the width: what thin places are widened to, and under what they are removed instead.
constexpr double aim = 1.02;
constexpr double hopeless = 0.5;
constexpr int rounds_between_cures = 12;

struct Depth {
  double width = HUGE_VAL;
  bool ends_at_wall = false;

  /// How far this side must move away from the other; negative if it may come nearer.
  double shortfall(double wanted) const { return (wanted - width) / (ends_at_wall ? 1 : 2); }
};

/// From a point of the outline into β (`side` 1) or α (−1). What is further than a move can matter counts as endless.
Depth probe(const Shape& shape, const OutlinePoint& point, double side, double wanted) {
  // The cosines from which the far side counts as facing this one. Beyond them there is a corner.
  constexpr double facing_outline = 0.5;
  constexpr double facing_wall = 0.7;
  const Room& room = shape.room();
  const Lattice& lattice = room.lattice;
  const Point direction = scaled(point.normal, -side);
  std::array<double, 2> before{0, lattice.at(room.inside, point.place)};
  const double limit = wanted + 2 * shape.longest_move();
  // Nothing is nearer than the field says, and a wall is felt from over a step away.
  for (double done = 0, stride = lattice.step; done < limit;
       done += std::exchange(stride, std::clamp(before[0], lattice.step, (before[1] > 0.99 ? 2 : 1) * lattice.step))) {
    const Point place = sum(point.place, scaled(direction, done + stride));
    const std::array now{side * shape.at(place), lattice.at(room.inside, place)};
    for (const std::size_t what : {0, 1}) {
      if (now[what] > 0)
        continue;
      const double way = done + (before[what] > 0 ? before[what] / (before[what] - now[what]) : 0.5) * stride;
      if (way > limit)
        return {};
      const Point end = sum(point.place, scaled(direction, way));
      const bool faces = what == 0 ? done == 0 || side * dot(shape.normal(end), direction) > facing_outline
                                   : dot(lattice.downhill(room.inside, end), direction) > facing_wall;
      return faces ? Depth{way, what == 1} : Depth();
    }
    before = now;
  }
  return {};
}

/// The outline, and how far each of its points may move outward.
class Play {
public:
  Play(const Shape& shape, const Demands& demands)
      : points(shape.outline()), depths(points.size()), ranges_(points.size()) {
    const double wanted = aim * demands.width;
    const double most = shape.longest_move();
    parallel_for(points.size(), 1024, [&](std::size_t begin, std::size_t end) {
      for (std::size_t k = begin; k < end; ++k) {
        const auto& [beta, alpha] =
            depths[k] = {probe(shape, points[k], 1, wanted), probe(shape, points[k], -1, wanted)};
        auto& [low, high] = ranges_[k] = {std::clamp(beta.shortfall(wanted), -most, most),
                                          std::clamp(-alpha.shortfall(wanted), -most, most)};
        if (std::min(beta.width, alpha.width) < hopeless * wanted)
          low = high = beta.width < alpha.width ? -most : most;
        else if (low > high)
          low = high = (low + high) / 2;
      }
    });
    for (const auto& [beta, alpha] : depths)
      fitness.width = std::min(fitness.width, std::min(beta.width, alpha.width) / demands.width);
    fitness.share_error = demands.beta_share ? shape.beta_share() - *demands.beta_share : 0;
    if (demands.beta_share)
      missing_ = -fitness.share_error * static_cast<double>(shape.room().free.size()) * shape.room().measure_of_node();
  }

  /// wish(point, price) must not rise with the price, which runs from −1 to 1 and is 0 without a volume.
  /// With `slack`, a thin piece can move as a whole: the next rounds give its far side the room.
  template <class Wish> std::vector<double> moves(const Wish& wish, double slack) const {
    std::array prices{-1.0, 1.0};
    for (int halving = 0; halving < 24 && missing_; ++halving) {
      const double price = (prices[0] + prices[1]) / 2;
      double gained = 0;
      for (std::size_t k = 0; k < points.size(); ++k)
        gained += points[k].area * std::clamp(wish(k, price), ranges_[k][0], ranges_[k][1]);
      prices[gained > *missing_ ? 0 : 1] = price;
    }
    std::vector<double> distances(points.size());
    for (std::size_t k = 0; k < points.size(); ++k)
      distances[k] = std::clamp(wish(k, (prices[0] + prices[1]) / 2), ranges_[k][0] - slack, ranges_[k][1] + slack);
    return distances;
  }

  std::vector<OutlinePoint> points;
  std::vector<std::array<Depth, 2>> depths; ///< through β and α
  Fitness fitness;

private:
  std::vector<std::array<double, 2>> ranges_;
  std::optional<double> missing_; // of β
};

/// Where both materials are too thin, neither can widen. The one that does the work then bridges the other.
bool bridge_jams(Shape& shape, const Play& play, double width) {
  constexpr double jammed = 0.985;
  const Lattice& lattice = shape.room().lattice;
  const bool of_beta = shape.room().wants_conduction;
  std::vector<std::pair<double, std::size_t>> thin;
  for (std::size_t k = 0; k < play.points.size(); ++k)
    if (const double gap = play.depths[k][of_beta ? 1 : 0].width;
        gap < jammed * width && play.depths[k][of_beta ? 0 : 1].width < aim * width)
      thin.emplace_back(gap, k);
  std::ranges::sort(thin);
  Lattice::Field relieved(lattice.size());
  for (const auto& [gap, k] : thin) {
    const Point middle = sum(play.points[k].place, scaled(play.points[k].normal, (of_beta ? gap : -gap) / 2));
    if (lattice.at(relieved, middle) > 0)
      continue;
    shape.add_ball(middle, 0.75 * width, of_beta);
    lattice.for_each_near(middle, scaled({1, 1, 1}, 2.5 * width),
                          [&](std::size_t node, const Point& /*offset*/) { relieved[node] = 1; });
  }
  shape.extend_past_walls();
  return !thin.empty();
}

/// Each point's mean with those near it that face the same way. Eight passes reach about a feature.
std::vector<double> smoothed_along(const std::vector<OutlinePoint>& points, const std::vector<double>& values,
                                   const Lattice& lattice, int passes) {
  std::vector<double> means(points.size());
  for (const std::size_t axis : lattice.axes)
    for (const double side : {-1, 1}) {
      const auto facing = [&](std::size_t k) { return std::pow(std::max(0.0, side * points[k].normal[axis]), 2); };
      Lattice::Field sums(lattice.size());
      Lattice::Field weights = sums;
      for (std::size_t k = 0; k < points.size(); ++k)
        lattice.for_each_corner(points[k].place, [&, own = facing(k)](std::size_t node, double share) {
          sums[node] += static_cast<float>(share * own * values[k]);
          weights[node] += static_cast<float>(share * own);
        });
      lattice.blur(sums, passes);
      lattice.blur(weights, passes);
      for (std::size_t k = 0; k < points.size(); ++k)
        means[k] += facing(k) * lattice.at(sums, points[k].place) / (lattice.at(weights, points[k].place) + 1e-20);
    }
  return means;
}

} // namespace

Fitness mend(Shape& shape, const Demands& demands, int rounds) {
  const bool cures = rounds > rounds_between_cures;
  for (int round = 0;; ++round) {
    const Play play(shape, demands);
    const bool is_due = cures && round % rounds_between_cures == rounds_between_cures / 3;
    if (round == rounds || play.fitness.is_fit(demands) || play.points.empty() || is_due) {
      const bool links = cures && 3 * round < 2 * rounds;
      const bool had_islands = links ? link_islands(shape, 1.4 * demands.width) : clear_islands(shape);
      if (round == rounds || (!had_islands && (play.fitness.is_fit(demands) || play.points.empty())))
        return had_islands ? Play(shape, demands).fitness : play.fitness;
      if (had_islands)
        continue;
    }
    if (cures && round % rounds_between_cures == rounds_between_cures - 1 && round + rounds_between_cures <= rounds &&
        bridge_jams(shape, play, demands.width))
      continue;
    const double most = shape.longest_move();
    // A lone thin place must outweigh its neighbours.
    std::vector<OutlinePoint> weighted = play.points;
    for (std::size_t k = 0; k < weighted.size(); ++k)
      weighted[k].area *= std::min(play.depths[k][0].width, play.depths[k][1].width) < demands.width ? 6 : 1;
    shape.move(weighted, play.moves([&](std::size_t /*point*/, double price) { return -price * most; }, 0));
  }
}

void fair(Shape& shape, const Demands& demands) {
  constexpr int moves = 10;
  const Lattice& lattice = shape.room().coarse;
  for (int move = 0; move < moves; ++move) {
    const Play play(shape, demands);
    std::vector<double> dents(play.points.size()); // how far each point lies under its neighbours
    for (const std::size_t axis : lattice.axes) {
      std::vector<double> places(dents.size());
      std::ranges::transform(play.points, places.begin(), [&](const OutlinePoint& point) {
        return (point.place[axis] - lattice.origin[axis]) / lattice.step;
      });
      const std::vector<double> means = smoothed_along(play.points, places, lattice, 3);
      for (std::size_t k = 0; k < dents.size(); ++k)
        dents[k] += (means[k] - places[k]) * lattice.step * play.points[k].normal[axis];
    }
    const std::vector<double> bends = smoothed_along(play.points, dents, lattice, 3); // A steady curve stays.
    const double most = shape.longest_move();
    shape.move(play.points,
               play.moves([&](std::size_t k, double price) { return dents[k] - bends[k] - price * most; }, 0));
  }
}

void advance(Shape& shape, const Demands& demands, const Lattice::Field& gains, double stride) {
  const Play play(shape, demands);
  std::vector<double> own(play.points.size());
  std::ranges::transform(play.points, own.begin(),
                         [&](const OutlinePoint& point) { return shape.room().lattice.at(gains, point.place); });
  // What is finer than a feature is mostly the mesh's noise.
  own = smoothed_along(play.points, own, shape.room().coarse, 8);
  double typical = 1e-300;
  for (const double gain : own)
    typical += std::abs(gain) / static_cast<double>(own.size());
  const double most = stride * shape.longest_move();
  // Gains span orders of magnitude, so only their ratio to the price counts.
  const auto wish = [&](std::size_t k, double price) {
    const double cost = typical * price / (1.001 - std::abs(price));
    return most * std::clamp(2 * (own[k] - cost) / (std::abs(own[k]) + std::abs(cost) + 0.05 * typical), -1.0, 1.0);
  };
  shape.move(play.points, play.moves(wish, most / 4));
}

} // namespace rodeo
