#pragma once

#include "io/report/wording.hpp"

namespace rodeo {

/// Values on a grid of pixels, the top row first. Minus infinity marks a pixel outside the body.
struct Raster {
  std::size_t width = 0;
  std::size_t height = 0;
  std::vector<double> values;
};

/// In a raster of θ, this marks a third material.
constexpr double third_material_value = 2;

/// A plane through the mesh, cut into pixels. Every rank must make the same calls, and each gets the whole picture.
class Section {
public:
  /// The plane at right angles to `normal` at this level; its longer side gets `pixels`.
  Section(const Mesh& mesh, std::size_t normal, double level, std::size_t pixels);

  /// A 2D mesh itself, or three planes through a point of a 3D one: by default its middle.
  static std::vector<Section> through(const Mesh& mesh, std::size_t pixels, const std::optional<Point>& point = {});

  /// The axis of the mesh along the picture's width (0) or height (1), and its extent.
  std::size_t axis(std::size_t side) const { return axes_[side]; }
  double low(std::size_t side) const { return mesh_->whole.low[axes_[side]]; }
  double high(std::size_t side) const { return mesh_->whole.high[axes_[side]]; }
  std::size_t pixels(std::size_t side) const { return pixels_[side]; }
  /// "z = 0.5", or nothing in 2D.
  std::string caption(const Wording& words) const;

  /// With a stride, only every so many pixels along each side.
  Raster of_nodes(Span<const double> values, std::size_t stride = 1) const;
  /// Each pixel has the value of the cell at its centre.
  Raster of_cells(Span<const double> values) const;
  /// The mean of a cell value over each whole square of `block` pixels; NaN where that is mostly outside the body.
  Raster block_means(const std::function<double(Id)>& value, std::size_t block) const;

private:
  struct Hit {
    Id cell = UINT32_MAX;
    std::array<float, 3> weights{}; ///< of corners 1 to d
  };
  template <std::size_t D> void scan(std::size_t cell);

  const Mesh* mesh_;
  std::size_t normal_;
  double level_;
  std::array<std::size_t, 2> axes_;
  std::array<std::size_t, 2> pixels_{};
  std::vector<Hit> hits_;
};

/// Cell values on each section.
std::vector<Raster> cell_rasters(const std::vector<Section>& sections, Span<const double> values);

} // namespace rodeo
