// The design is sampled on a grid, and a ray for each pixel walks through that until it meets a solid.
#include "io/report/solid_view.hpp"

#include "base/base64.hpp"
#include "io/report/drawing.hpp"

#include "mesh/geometry.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t side = 56; // voxels along each axis of the body's box, whatever its shape
constexpr std::size_t padded = side + 4;
constexpr std::size_t width = 600;
constexpr std::size_t shades = 80;

/// Values at the voxels' centres, with two empty layers all round. Places are in voxels, from the first centre.
struct Volume {
  std::vector<double> values = std::vector<double>(padded * padded * padded);

  double at(const Point& place) const {
    std::size_t first = 0;
    Point beyond{};
    for (std::size_t axis = 3; axis-- > 0;) {
      const double inside = std::clamp(place[axis], 0.0, padded - 1.001);
      first = first * padded + static_cast<std::size_t>(inside);
      beyond[axis] = inside - std::floor(inside);
    }
    const auto row = [&](std::size_t k) { return values[k] + beyond[0] * (values[k + 1] - values[k]); };
    const auto plane = [&](std::size_t k) { return row(k) + beyond[1] * (row(k + padded) - row(k)); };
    return plane(first) + beyond[2] * (plane(first + padded * padded) - plane(first));
  }

  void blur() {
    for (const std::size_t stride : {std::size_t{1}, padded, padded * padded}) {
      const std::vector<double> sharp = values;
      for (std::size_t k = stride; k + stride < values.size(); ++k)
        values[k] = (sharp[k - stride] + 2 * sharp[k] + sharp[k + stride]) / 4;
    }
  }
};

class Scene {
public:
  explicit Scene(const FinishedRun& run)
      : mesh_(run.problem.mesh), size_(difference(mesh_.whole.high, mesh_.whole.low)) {
    for (std::size_t c = 0; c < mesh_.cell_count(); ++c)
      sample(c, run.problem.third.contain(c) ? third_ : conductor_, 1 - run.state.design.theta[c]);
    for (Volume* volume : {&body_, &conductor_, &third_})
      mesh_.ranks->max(volume->values);
    // A composite has no surface. The richest places, as much of them as there is conductor, stand for it.
    const double total = std::accumulate(conductor_.values.begin(), conductor_.values.end(), 0.0);
    std::vector<double> richest = conductor_.values;
    const auto last = richest.begin() + static_cast<std::ptrdiff_t>(total);
    std::ranges::nth_element(richest, last, std::greater());
    const double level = std::max(1e-6, *last * (1 - 1e-9));
    for (double& value : conductor_.values)
      value = value < level
                  ? 0.5 * value / level
                  : 0.5 + 0.5 * std::min(1.0, (value - level + 1e-6) / (std::min(1.0, 2 * level) - level + 1e-6));
    conductor_.blur();
    third_.blur();
  }

  Point voxel_of(const Point& point) const {
    Point place{};
    for (std::size_t axis = 0; axis < 3; ++axis)
      place[axis] = 1.5 + side * (point[axis] - mesh_.whole.low[axis]) / size_[axis];
    return place;
  }

  /// The palette's index for the ray through a point: shades of the conductor, of third materials, and of the body
  /// alone.
  std::uint8_t trace(const Point& through, const Point& onward, const Point& light) const {
    const Point start = voxel_of(through);
    Point step = difference(voxel_of(sum(through, scaled(onward, length(size_)))), start);
    step = scaled(step, 0.7 / length(step));
    double from = -HUGE_VAL;
    double to = HUGE_VAL;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto [enter, leave] =
          std::ranges::minmax({(1 - start[axis]) / step[axis], (padded - 2 - start[axis]) / step[axis]});
      from = std::max(from, enter);
      to = std::min(to, leave);
    }
    double depth = 0;
    for (int k = 0; from + k < to; ++k) {
      const Point place = sum(start, scaled(step, from + k));
      for (const Volume* solid : {&third_, &conductor_})
        if (const double value = solid->at(place); value > 0.5) {
          const double back = (value - 0.5) / (value - solid->at(difference(place, step)) + 1e-9);
          return static_cast<std::uint8_t>((solid == &third_ ? shades : 0) +
                                           shade(*solid, difference(place, scaled(step, std::min(1.0, back))), light));
        }
      depth += body_.at(place);
    }
    return depth < 0.3 ? 255 : static_cast<std::uint8_t>(2 * shades + std::min(shades - 1.0, depth));
  }

private:
  void sample(std::size_t cell, Volume& volume, double value) {
    const Id* corners = mesh_.cell(cell);
    Point low{HUGE_VAL, HUGE_VAL, HUGE_VAL};
    Point high{};
    for (std::size_t i = 0; i < 4; ++i) {
      const Point place = voxel_of(mesh_.nodes[corners[i]]);
      for (std::size_t axis = 0; axis < 3; ++axis) {
        low[axis] = std::min(low[axis], std::ceil(place[axis]));
        high[axis] = std::max(high[axis], place[axis]);
      }
    }
    if (low[0] > high[0] || low[1] > high[1] || low[2] > high[2])
      return;
    const std::array<Point, 4> gradients = all_hat_gradients(mesh_, cell);
    const auto first = [&](std::size_t axis) { return static_cast<std::size_t>(low[axis]); };
    const auto along = [&](std::size_t axis, std::size_t i) {
      return mesh_.whole.low[axis] + (static_cast<double>(i) - 1.5) * size_[axis] / side -
             mesh_.nodes[corners[0]][axis];
    };
    for (std::size_t k = first(2); static_cast<double>(k) <= high[2]; ++k)
      for (std::size_t j = first(1); static_cast<double>(j) <= high[1]; ++j)
        for (std::size_t i = first(0); static_cast<double>(i) <= high[0]; ++i) {
          const Point offset{along(0, i), along(1, j), along(2, k)};
          if (std::min({1 + dot(gradients[0], offset), dot(gradients[1], offset), dot(gradients[2], offset),
                        dot(gradients[3], offset)}) > -1e-9) {
            body_.values[i + padded * (j + padded * k)] = 1;
            volume.values[i + padded * (j + padded * k)] = value;
          }
        }
  }

  std::size_t shade(const Volume& solid, const Point& place, const Point& light) const {
    Point outward{};
    for (std::size_t axis = 0; axis < 3; ++axis) {
      Point step{};
      step[axis] = 1;
      outward[axis] = (solid.at(difference(place, step)) - solid.at(sum(place, step))) / size_[axis];
    }
    const double lit = length(outward) > 0 ? dot(outward, light) / length(outward) : 0;
    return static_cast<std::size_t>(std::clamp(0.35 + 0.65 * lit, 0.0, 1.0) * (shades - 1));
  }

  const Mesh& mesh_;
  Point size_;
  Volume body_;
  Volume conductor_;
  Volume third_;
};

std::vector<Colour> palette() {
  using Ramp = std::array<Colour, 2>;
  constexpr std::array<Ramp, 3> ramps{
      {{{{70, 28, 10}, {250, 170, 100}}}, {{{40, 44, 52}, {190, 196, 206}}}, {{{252, 250, 236}, {240, 232, 190}}}}};
  std::vector<Colour> colours(256);
  for (std::size_t i = 0; i < 3 * shades; ++i)
    for (std::size_t k = 0; k < 3; ++k)
      colours[i][k] = static_cast<std::uint8_t>(
          std::lerp(ramps[i / shades][0][k], ramps[i / shades][1][k], static_cast<double>(i % shades) / (shades - 1)));
  return colours;
}

} // namespace

std::string solid_view(const FinishedRun& run) {
  const Mesh::Whole& box = run.problem.mesh.whole;
  const Point middle = scaled(sum(box.low, box.high), 0.5);
  const Point hottest = run.hottest_place();
  // The eye is on the side of z where the hottest point is, and that side is drawn on top.
  const double up = hottest[2] < middle[2] - 0.2 * (box.high[2] - box.low[2]) ? -1 : 1;
  const auto unit = [](const Point& vector) { return scaled(vector, 1 / length(vector)); };
  const Point onward = unit({-0.5, 0.8, -0.55 * up});
  const Point right = unit(cross(onward, {0, 0, up}));
  const Point upward = cross(right, onward);
  const Point half = difference(box.high, middle);
  const auto reach = [&](const Point& axis) {
    return std::abs(axis[0]) * half[0] + std::abs(axis[1]) * half[1] + std::abs(axis[2]) * half[2];
  };
  const double pixel = std::max(2 * reach(right) / (width - 120), 2 * reach(upward) / 340);
  const auto height = static_cast<std::size_t>(2 * reach(upward) / pixel) + 50;
  const Point origin{width / 2.0, static_cast<double>(height) / 2, 0};

  const Scene scene(run);
  const Point light = unit(sum(scaled(onward, -1), sum(scaled(upward, 0.9), scaled(right, -0.5))));
  std::vector<std::uint8_t> pixels(width * height);
  parallel_for(height, 16, [&](std::size_t begin, std::size_t end) {
    for (std::size_t p = begin * width; p < end * width; ++p) {
      const std::size_t row = p / width;
      const Point shift = sum(scaled(right, static_cast<double>(p % width) - origin[0]),
                              scaled(upward, origin[1] - static_cast<double>(row)));
      pixels[p] = scene.trace(sum(middle, scaled(shift, pixel)), onward, light);
    }
  });
  std::string encoded;
  encode_base64(encode_png(pixels.data(), width, height, palette()), encoded);

  const auto on_page = [&](const Point& point) {
    return std::pair(origin[0] + dot(difference(point, middle), right) / pixel,
                     origin[1] - dot(difference(point, middle), upward) / pixel);
  };
  const auto corner = [&](std::size_t bits) {
    return on_page({(bits & 1) != 0 ? box.high[0] : box.low[0], (bits & 2) != 0 ? box.high[1] : box.low[1],
                    (bits & 4) != 0 ? box.high[2] : box.low[2]});
  };
  std::string marks;
  for (std::size_t k = 0; k < 24; ++k)
    if (const std::size_t from = k / 3, bit = std::size_t{1} << k % 3; (from & bit) == 0)
      marks +=
          fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="#555" stroke-opacity=".45"/>)",
                      corner(from).first, corner(from).second, corner(from | bit).first, corner(from | bit).second);
  const std::size_t base = up > 0 ? 0 : 4;
  for (const auto& [axis, from] : {std::pair<std::size_t, std::size_t>(0, base), {1, base | 1}, {2, 0}}) {
    const auto [x, y] = corner(from);
    const auto [other_x, other_y] = corner(from | std::size_t{1} << axis);
    const double outward = (x + other_x) / 2 < origin[0] ? -1 : 1;
    marks += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" font-size="11">{}: {:.3g} {}</text>)",
                         (x + other_x) / 2 + 5 * outward, (y + other_y) / 2 + (axis == 2 ? 4 : 16),
                         outward < 0 ? "end" : "start", "xyz"[axis], 2 * half[axis] * run.words.length_factor,
                         run.words.length_unit);
  }
  const auto [x, y] = on_page(hottest);
  return fmt::format(
      R"(<svg viewBox="0 0 {0} {1}" role="img"><image width="{0}" height="{1}" href="data:image/png;base64,{2}"/>{3})"
      R"(<circle cx="{4:.1f}" cy="{5:.1f}" r="4" fill="#d01010" stroke="#fff"/><text x="{4:.1f}" y="{6:.1f}" text-anchor="middle" )"
      R"(fill="#b00000" stroke="#fff" stroke-width="3" paint-order="stroke">hottest point</text></svg>)",
      width, height, encoded, marks, x, y, y - 9);
}

} // namespace rodeo
