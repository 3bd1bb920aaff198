#include "root_coordinates.hpp"
#include "steps.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo::updaters {
namespace {

/// The updater's arrays: the present coordinates, then a step and the change of the gradient over it, oldest first.
class Secants {
public:
  explicit Secants(std::vector<Block>& arrays) : arrays_(arrays) {}

  Block& position() const { return arrays_[0]; }
  std::size_t count() const { return arrays_.size() / 2; }
  const Block& step(std::size_t k) const { return arrays_[1 + 2 * k]; }
  const Block& change(std::size_t k) const { return arrays_[2 + 2 * k]; }

  void add(Block step, Block change) const {
    arrays_.push_back(std::move(step));
    arrays_.push_back(std::move(change));
  }
  void keep_newest(std::size_t most) const {
    arrays_.erase(arrays_.begin() + 1, arrays_.end() - static_cast<std::ptrdiff_t>(2 * std::min(most, count())));
  }

private:
  std::vector<Block>& arrays_;
};

/// Nocedal's two loops, around the chart's own model of the curvature.
Block direction_from(const TileSpace& tiles, const Chart& chart, const Secants& secants, Block gradient) {
  const std::size_t count = secants.count();
  std::vector<double> curvatures(count);
  std::vector<double> shares(count);
  for (std::size_t k = count; k-- > 0;) {
    curvatures[k] = tiles.inner(secants.step(k), secants.change(k));
    shares[k] = tiles.inner(secants.step(k), gradient) / curvatures[k];
    add_to(gradient, -shares[k], secants.change(k));
  }
  const double modelled =
      count > 0 ? tiles.inner(secants.change(count - 1), chart.solve(secants.change(count - 1))) : 0;
  const double length = modelled > 0 ? curvatures.back() / modelled : 1;
  Block direction(gradient.rows(), gradient.columns());
  add_to(direction, -length, chart.solve(std::move(gradient)));
  for (std::size_t k = 0; k < count; ++k)
    add_to(direction, -shares[k] - tiles.inner(secants.change(k), direction) / curvatures[k], secants.step(k));
  chart.leave_bounds(direction, std::min(1.0, length));
  return direction;
}

bool step_with(const UpdateRequest& request, const TileSpace& tiles, const Sensitivity& sensitivity,
               const Secants& secants) {
  const Chart chart(tiles, secants.position(), sensitivity);
  const Block gradient = chart.gradient(chart.price());
  std::optional<Chart::Step> found =
      chart.search_line(request, gradient, direction_from(tiles, chart, secants, gradient));
  if (!found)
    return false;
  const Chart reached(tiles, found->position, tiles.gathered(request.sensitivity_at(found->design)));
  Block step = found->position;
  add_to(step, -1, secants.position());
  Block change = reached.gradient(reached.price());
  add_to(change, -1, chart.gradient(reached.price()));
  secants.position() = std::move(found->position);
  if (tiles.inner(step, change) > 0)
    secants.add(std::move(step), std::move(change));
  return true;
}

} // namespace

bool quasi_newton_step(const UpdateRequest& request, std::size_t most_secants) {
  const TileSpace tiles(request.space, request.design);
  const Sensitivity sensitivity = tiles.gathered(request.sensitivity);
  const Secants secants(*request.arrays);
  bool has_moved = !request.arrays->empty() && step_with(request, tiles, sensitivity, secants);
  if (!has_moved) { // What it remembers may mislead.
    *request.arrays = {tiles.coordinates(sensitivity)};
    has_moved = step_with(request, tiles, sensitivity, secants);
  }
  secants.keep_newest(most_secants);
  return has_moved;
}

} // namespace rodeo::updaters
