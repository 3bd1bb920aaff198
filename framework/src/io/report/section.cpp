#include "io/report/section.hpp"

#include "mesh/geometry.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace rodeo {

Section::Section(const Mesh& mesh, std::size_t normal, double level, std::size_t pixels)
    : mesh_(&mesh), normal_(normal), level_(level), axes_{normal == 0 ? 1U : 0U, normal == 2 ? 1U : 2U} {
  const double longest = std::max(high(0) - low(0), high(1) - low(1));
  // A very thin body is stretched, so that it can be seen.
  for (std::size_t side = 0; side < 2; ++side)
    pixels_[side] = std::lround(static_cast<double>(pixels) * std::max(0.1, (high(side) - low(side)) / longest));
  hits_.resize(pixels_[0] * pixels_[1]);
  std::vector<std::uint8_t> sides(mesh.nodes.size()); // 1 under the plane, 2 over it, and both on it
  std::ranges::transform(mesh.nodes, sides.begin(), [&](const Point& node) {
    return (node[normal] <= level ? 1 : 0) | (node[normal] >= level ? 2 : 0);
  });
  with_dimension(mesh.dimension, [&](auto dimension) {
    const Id* corners = mesh.cell_nodes.data();
    for (std::size_t c = 0; c < mesh.measures.size(); ++c, corners += dimension + 1)
      if (dimension == 2 ||
          (sides[corners[0]] | sides[corners[1]] | sides[corners[2]] | sides[corners[dimension]]) == 3)
        scan<dimension>(c);
  });
}

template <std::size_t D> void Section::scan(std::size_t cell) {
  const Id* corners = mesh_->cell_nodes.data() + cell * (D + 1);
  const auto extent = [&](std::size_t axis) {
    std::pair range{HUGE_VAL, -HUGE_VAL};
    for (std::size_t i = 0; i <= D; ++i)
      range = {std::min(range.first, mesh_->nodes[corners[i]][axis]),
               std::max(range.second, mesh_->nodes[corners[i]][axis])};
    return range;
  };
  std::array<double, 2> pitch{};
  std::array<std::size_t, 2> first{};
  std::array<std::size_t, 2> end{};
  for (std::size_t side = 0; side < 2; ++side) {
    const auto [from, to] = extent(axes_[side]);
    pitch[side] = (high(side) - low(side)) / static_cast<double>(pixels_[side]);
    first[side] = static_cast<std::size_t>((from - low(side)) / pitch[side] + 0.499);
    end[side] = std::min(pixels_[side], static_cast<std::size_t>((to - low(side)) / pitch[side] + 0.501));
    if (first[side] >= end[side])
      return;
  }
  const auto gradients = hat_gradients<D>(*mesh_, cell);
  Point point{};
  point[normal_] = level_;
  for (std::size_t j = first[1]; j < end[1]; ++j)
    for (std::size_t i = first[0]; i < end[0]; ++i) {
      point[axes_[0]] = low(0) + (static_cast<double>(i) + 0.5) * pitch[0];
      point[axes_[1]] = low(1) + (static_cast<double>(j) + 0.5) * pitch[1];
      Hit hit{static_cast<Id>(cell)};
      double rest = 1;
      double least = 1;
      for (std::size_t k = 0; k < D; ++k) {
        const double weight = dot(gradients[k], difference(point, mesh_->nodes[corners[0]]));
        hit.weights[k] = static_cast<float>(weight);
        rest -= weight;
        least = std::min(least, weight);
      }
      if (std::min(least, rest) > -1e-9)
        hits_[(pixels_[1] - 1 - j) * pixels_[0] + i] = hit;
    }
}

std::vector<Section> Section::through(const Mesh& mesh, std::size_t pixels, const std::optional<Point>& point) {
  const Point levels = point.value_or(scaled(sum(mesh.whole.low, mesh.whole.high), 0.5));
  std::vector<Section> sections;
  for (std::size_t i = 0; i < (mesh.dimension == 2 ? 1 : 3); ++i)
    sections.emplace_back(mesh, 2 - i, levels[2 - i], mesh.dimension == 2 ? pixels : pixels * 2 / 3);
  return sections;
}

std::string Section::caption(const Wording& words) const {
  return mesh_->dimension == 2
             ? ""
             : fmt::format("{} = {:.3g} {}", "xyz"[normal_], words.length_factor * level_, words.length_unit);
}

Raster Section::of_nodes(Span<const double> values, std::size_t stride) const {
  Raster raster{pixels_[0] / stride, pixels_[1] / stride, {}};
  raster.values.assign(raster.width * raster.height, -HUGE_VAL);
  for (std::size_t row = 0, p = 0; row < raster.height; ++row)
    for (std::size_t column = 0; column < raster.width; ++column, ++p)
      if (const Hit& hit = hits_[stride * (row * pixels_[0] + column)]; hit.cell != UINT32_MAX) {
        const Id* corners = mesh_->cell(hit.cell);
        double value = values[corners[0]];
        for (std::size_t k = 0; k < mesh_->dimension; ++k)
          value += hit.weights[k] * (values[corners[k + 1]] - values[corners[0]]);
        raster.values[p] = value;
      }
  mesh_->ranks->max(raster.values);
  return raster;
}

Raster Section::block_means(const std::function<double(Id)>& value, std::size_t block) const {
  constexpr std::size_t probes = 4; // along each side of a block
  Raster raster{pixels_[0] / block, pixels_[1] / block, {}};
  raster.values.resize(raster.width * raster.height);
  std::vector<double> counts(raster.values.size());
  for (std::size_t j = 0; j < probes * raster.height; ++j)
    for (std::size_t i = 0; i < probes * raster.width; ++i)
      if (const Id cell =
              hits_[(2 * j + 1) * block / (2 * probes) * pixels_[0] + (2 * i + 1) * block / (2 * probes)].cell;
          cell != UINT32_MAX) {
        raster.values[j / probes * raster.width + i / probes] += value(cell);
        ++counts[j / probes * raster.width + i / probes];
      }
  mesh_->ranks->sum(raster.values);
  mesh_->ranks->sum(counts);
  for (std::size_t p = 0; p < counts.size(); ++p)
    raster.values[p] = counts[p] > 0.75 * probes * probes ? raster.values[p] / counts[p] : NAN;
  return raster;
}

Raster Section::of_cells(Span<const double> values) const {
  Raster raster{pixels_[0], pixels_[1], std::vector<double>(hits_.size())};
  std::ranges::transform(hits_, raster.values.begin(),
                         [&](const Hit& hit) { return hit.cell != UINT32_MAX ? values[hit.cell] : -HUGE_VAL; });
  mesh_->ranks->max(raster.values);
  return raster;
}

std::vector<Raster> cell_rasters(const std::vector<Section>& sections, Span<const double> values) {
  std::vector<Raster> rasters;
  rasters.reserve(sections.size());
  for (const Section& section : sections)
    rasters.push_back(section.of_cells(values));
  return rasters;
}

} // namespace rodeo
