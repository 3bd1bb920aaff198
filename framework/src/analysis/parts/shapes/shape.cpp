#include "analysis/parts/shapes/shape.hpp"

namespace rodeo {
namespace {

/// In steps: how far a point of the outline acts, and the field's value beyond that.
constexpr double reach = 2;
constexpr double far = 2.5;

/// Weighted sums over the outline's points near a node. Offsets run from the point to the node, in steps.
struct Fit {
  float weight = 0;
  float height = 0; // over each point's own tangent
  float move = 0;
  std::array<float, 3> normal{};
  std::array<float, 3> offset{};

  double field(double before) const {
    constexpr double least_agreement = 0.6; // Below it, the points are on both sides of something thin.
    const double side = before > 0 ? 1 : -1;
    if (weight < 1e-6F)
      return side * far;
    const Point mean{normal[0], normal[1], normal[2]};
    // The mean of the heights over the tangents and over their mean is right for a circle too.
    const double after =
        length(mean) < least_agreement * weight
            ? before + move / weight
            : (move - (height + dot(mean, {offset[0], offset[1], offset[2]}) / length(mean)) / 2) / weight;
    // Only a node that the outline has been next to can change sides.
    return after * side <= 0 && (std::abs(before) > 1.5 || weight < 1e-2F) ? side : std::clamp(after, -far, far);
  }
};

} // namespace

Shape::Shape(const Room& room, Lattice::Field field) : room_(&room), field_(std::move(field)) {
  extend_past_walls();
  const std::vector<OutlinePoint> points = outline();
  // Scaled so that a move takes it for a distance, but with the same signs.
  for (float& value : field_)
    value = static_cast<float>((value > 0 ? 0.5 : -0.5) * room.lattice.step);
  move(points, std::vector<double>(points.size()));
}

void Shape::extend_past_walls() {
  for (const auto& [node, source] : room_->outside)
    field_[node] = field_[source];
}

double Shape::beta_share() const {
  const auto slope = static_cast<float>(1 / room_->lattice.step);
  double count = 0;
  for (const std::size_t node : room_->free)
    count += std::clamp(0.5F + field_[node] * slope, 0.0F, 1.0F);
  return count / static_cast<double>(room_->free.size());
}

std::vector<OutlinePoint> Shape::outline() const {
  const Lattice& lattice = room_->lattice;
  const double measure = room_->measure_of_node();
  std::vector<OutlinePoint> points;
  for (const std::size_t node : room_->free)
    for (const std::size_t axis : lattice.axes) {
      const std::size_t next = node + lattice.strides[axis];
      if (is_beta(node) == is_beta(next) || room_->kinds[next] != Room::Kind::free)
        continue;
      const double share = field_[node] / (field_[node] - field_[next]);
      OutlinePoint point{lattice.place(node), {}, 0};
      point.place[axis] += share * lattice.spacing[axis];
      for (const std::size_t other : lattice.axes) {
        const auto fall = [&, stride = lattice.strides[other]](std::size_t n) {
          return field_[n - stride] - field_[n + stride];
        };
        point.normal[other] =
            (other == axis ? 2 * (field_[node] - field_[next]) : (1 - share) * fall(node) + share * fall(next)) /
            lattice.spacing[other];
      }
      point.normal = scaled(point.normal, 1 / length(point.normal));
      point.area = std::abs(point.normal[axis]) * measure / lattice.spacing[axis];
      points.push_back(point);
    }
  return points;
}

void Shape::move(const std::vector<OutlinePoint>& points, Span<const double> distances) {
  const Lattice& lattice = room_->lattice;
  const double per_step = 1 / lattice.step;
  const double per_area = lattice.step / room_->measure_of_node();
  std::vector<Fit> fits(lattice.size());
  const auto add = [&](std::size_t k) {
    const auto& [place, normal, area] = points[k];
    lattice.for_each_near(place, scaled({1, 1, 1}, reach * lattice.step),
                          [&, n = normal, own = area * per_area](std::size_t node, const Point& away) {
                            const Point offset = scaled(away, per_step);
                            const double closeness = 1 - dot(offset, offset) / (reach * reach);
                            if (closeness <= 0)
                              return;
                            const double weight = own * closeness * closeness * closeness * closeness;
                            Fit& fit = fits[node];
                            fit.weight += static_cast<float>(weight);
                            fit.height += static_cast<float>(weight * dot(n, offset));
                            fit.move += static_cast<float>(weight * distances[k] * per_step);
                            for (std::size_t i = 0; i < 3; ++i) {
                              fit.normal[i] += static_cast<float>(weight * n[i]);
                              fit.offset[i] += static_cast<float>(weight * offset[i]);
                            }
                          });
  };
  // Every other slab is too far from the next to touch the same nodes.
  const std::size_t axis = std::ranges::max_element(lattice.counts) - lattice.counts.begin();
  constexpr std::size_t slab = 8;
  std::vector<std::vector<std::size_t>> slabs(lattice.counts[axis] / (2 * slab) * 2 + 2);
  for (std::size_t k = 0; k < points.size(); ++k)
    slabs[static_cast<std::size_t>((points[k].place[axis] - lattice.origin[axis]) / lattice.spacing[axis]) / slab]
        .push_back(k);
  for (const std::size_t parity : {0, 1})
    parallel_for(slabs.size() / 2, 1,
                 [&](std::size_t pair, std::size_t /*end*/) { std::ranges::for_each(slabs[2 * pair + parity], add); });
  parallel_for(room_->free.size(), 16384, [&](std::size_t begin, std::size_t end) {
    for (const std::size_t node : Span<const std::size_t>(&room_->free[begin], end - begin))
      field_[node] = static_cast<float>(fits[node].field(field_[node] * per_step) * lattice.step);
  });
  extend_past_walls();
}

void Shape::add_ball(const Point& centre, double radius, bool of_beta) {
  const double sign = of_beta ? 1 : -1;
  const double outer = radius + far * room_->lattice.step;
  room_->lattice.for_each_near(centre, {outer, outer, outer}, [&](std::size_t node, const Point& offset) {
    field_[node] = static_cast<float>(sign * std::max(sign * field_[node], radius - length(offset)));
  });
}

void Shape::clear(Span<const std::size_t> nodes) {
  for (const std::size_t node : nodes)
    field_[node] = static_cast<float>(-far * room_->lattice.step);
}

} // namespace rodeo
