#include "grid.hpp"

#include <Eigen/Eigenvalues>
#include <rodeo/error.hpp>
#include <rodeo/fem.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace rodeo::models {
namespace {

/// A power of two, or three times one.
std::size_t quick_size(double least) {
  const std::size_t power = std::bit_ceil(static_cast<std::size_t>(least));
  return static_cast<double>(power) * 0.75 >= least ? power / 4 * 3 : power;
}

/// Single precision hides the order of a sum, on which the basis of a repeated eigenvalue would depend.
double rounded(double value) { return static_cast<double>(static_cast<float>(value)); }

} // namespace

Grid::Grid(const Mesh& mesh, const Kernel& kernel, const Truncation& truncation) : mesh_(mesh), kernel_(kernel) {
  turn_if_slanted();
  const auto [low, high] = span();
  low_ = low;
  const auto d = static_cast<double>(mesh.dimension);
  double filled = mesh.whole.measure / volume_of({low, high});
  Point extent{1, 1, 1};
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
    filled /= kernel.lengths[axis];
    extent[axis] = std::max(1.0, high[axis] - low[axis]);
  }
  // Enough points for the kernel, and for the modes. Their number is known only if it is given.
  const double volume = extent[0] * extent[1] * extent[2];
  const double for_modes =
      truncation.terms > 0 ? 200 * static_cast<double>(truncation.terms) : static_cast<double>(mesh.whole.nodes);
  const double wanted = std::max(for_modes / filled, volume * std::pow(d == 2 ? 8 : 5, d));
  const double density = std::pow(std::clamp(wanted, 4000.0, d == 2 ? 6e4 : 1e5) / volume, 1 / d);
  // The exponential kernel is corrected for the pitch along its own axes, and so bears a larger one.
  const double largest_pitch = kernel.is_exponential && !is_turned_ ? 1.5 : 0.5;
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
    counts_[axis] = quick_size(std::clamp(density * std::max(0.5, high[axis] - low[axis]), 4.0, 4096.0));
    pitch_[axis] = (high[axis] - low[axis]) / static_cast<double>(counts_[axis] - 1);
    if (pitch_[axis] > largest_pitch)
      warn("the grid on which the Karhunen-Loève modes are computed is too coarse for so short a correlation length, "
           "so the "
           "modes may be off by more than 2%.");
  }
}

Point Grid::along_axes(const Point& node) const {
  Point place{};
  for (std::size_t axis = 0; axis < mesh_.dimension; ++axis)
    for (std::size_t k = 0; k < mesh_.dimension; ++k)
      place[axis] += axes_[axis][k] * (node[k] - mesh_.whole.low[k]) / kernel_.lengths[k];
  return place;
}

Point Grid::place_of(const Point& node) const {
  Point place = along_axes(node);
  for (std::size_t axis = 0; axis < 3; ++axis)
    place[axis] = (place[axis] - low_[axis]) / pitch_[axis];
  return place;
}

std::array<Point, 2> Grid::span() const {
  std::array<double, 6> reach{};
  reach.fill(-HUGE_VAL);
  for (const Point& node : mesh_.nodes) {
    const Point place = along_axes(node);
    for (std::size_t k = 0; k < 6; ++k)
      reach[k] = std::max(reach[k], k < 3 ? -place[k] : place[k - 3]);
  }
  mesh_.ranks->max(reach);
  return {{{-reach[0], -reach[1], -reach[2]}, {reach[3], reach[4], reach[5]}}};
}

double Grid::volume_of(const std::array<Point, 2>& span) const {
  const auto& [low, high] = span;
  return (high[0] - low[0]) * (high[1] - low[1]) * (mesh_.dimension == 3 ? high[2] - low[2] : 1);
}

/// Tries the body's axes of inertia.
void Grid::turn_if_slanted() {
  std::vector<double> sums = sum_over_cells(mesh_, 16, [&](Span<const Id> cells, double* moments) {
    const std::vector<Point> points = quadrature_points(mesh_, cells);
    for (std::size_t p = 0; p < points.size(); ++p) {
      const Point place = along_axes(points[p]);
      const Eigen::Vector4d extended(place[0], place[1], place[2], 1);
      Eigen::Map<Eigen::Matrix4d>(moments) +=
          mesh_.measures[cells[p / mesh_.corners()]] * extended * extended.transpose();
    }
  });
  mesh_.ranks->sum(sums);
  const Eigen::Matrix4d moments = Eigen::Map<Eigen::Matrix4d>(sums.data()) / sums.back();
  const auto d = static_cast<Eigen::Index>(mesh_.dimension);
  Eigen::Matrix3d spread = (moments - moments.col(3) * moments.row(3)).topLeftCorner<3, 3>();
  spread = (spread / spread.trace()).unaryExpr(&rounded);
  spread.diagonal() += Eigen::Vector3d(0, 1e-5, d == 3 ? 2e-5 : 9); // Breaks ties, and leaves z last in 2D.
  const Eigen::Matrix3d vectors = Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>(spread).eigenvectors();

  const double upright_volume = volume_of(span());
  const std::array<Point, 3> upright = axes_;
  for (Eigen::Index axis = 0; axis < d; ++axis)
    axes_[axis] = {vectors(0, axis), vectors(1, axis), vectors(2, axis)};
  is_turned_ = volume_of(span()) < upright_volume / 3;
  if (!is_turned_)
    axes_ = upright;
}

double Grid::correlation(const Point& steps) const {
  Point offset{};
  for (std::size_t axis = 0; axis < mesh_.dimension; ++axis)
    for (std::size_t k = 0; k < 3; ++k)
      offset[k] += steps[axis] * pitch_[axis] * axes_[axis][k];
  double value = kernel_.correlation(offset);
  // A sum over points overrates the cusp of exp(−|x|). This value at its tip makes the sum equal to the integral.
  for (std::size_t axis = 0; axis < mesh_.dimension && kernel_.is_exponential && !is_turned_; ++axis)
    if (const double pitch = pitch_[axis]; steps[axis] == 0 && pitch > 1e-5)
      value *= 2 / pitch - 2 / std::expm1(pitch);
  return value;
}

/// Calls body(grid point, weight) for the multilinear interpolation at a place.
template <class Body> void Grid::around(const Point& place, const Body& body) const {
  std::size_t first = 0;
  Point beyond{};
  for (std::size_t axis = mesh_.dimension; axis-- > 0;) {
    const double inside = std::clamp(place[axis], 0.0, static_cast<double>(counts_[axis] - 1));
    const std::size_t below = std::min(counts_[axis] - 2, static_cast<std::size_t>(inside));
    first = first * counts_[axis] + below;
    beyond[axis] = inside - static_cast<double>(below);
  }
  const auto weight = [&](std::size_t axis, std::size_t side) { return side == 0 ? 1 - beyond[axis] : beyond[axis]; };
  for (std::size_t k = 0; k + 1 < mesh_.dimension; ++k)
    for (std::size_t j = 0; j < 2; ++j)
      for (std::size_t i = 0; i < 2; ++i)
        body(first + i + counts_[0] * (j + counts_[1] * k), weight(0, i) * weight(1, j) * weight(2, k));
}

/// Halves a cell until it is as fine as the grid. The quadrature points of a coarser one would leave gaps.
void Grid::spread(std::array<Point, 4> corners, double measure, double* shares) const {
  const std::size_t count = mesh_.corners();
  double longest = count == 3 ? 1 : 3; // the square of a side that is short enough, in steps
  std::array<std::size_t, 2> ends{};
  for (std::size_t a = 0; a < count; ++a)
    for (std::size_t b = 0; b < a; ++b) {
      double square = 0;
      for (std::size_t axis = 0; axis < 3; ++axis)
        square += std::pow(corners[a][axis] - corners[b][axis], 2);
      if (square > longest * (1 + 1e-6)) {
        longest = square;
        ends = {a, b};
      }
    }
  if (ends[0] == 0) {
    for (std::size_t q = 0; q < count; ++q) {
      Point place{};
      for (std::size_t k = 0; k < 3 * count; ++k)
        place[k % 3] += hat_value(mesh_.dimension, k / 3, q) * corners[k / 3][k % 3];
      around(place, [&](std::size_t i, double weight) { shares[i] += weight * measure / static_cast<double>(count); });
    }
    return;
  }
  for (const std::size_t end : ends) {
    std::array<Point, 4> half = corners;
    for (std::size_t axis = 0; axis < 3; ++axis)
      half[end][axis] = (corners[ends[0]][axis] + corners[ends[1]][axis]) / 2;
    spread(half, measure / 2, shares);
  }
}

std::vector<double> Grid::shares() const {
  const auto add = [&](std::size_t begin, std::size_t end, double* sums) {
    for (std::size_t c = begin; c < end; ++c) {
      std::array<Point, 4> corners{};
      for (std::size_t i = 0; i < mesh_.corners(); ++i)
        corners[i] = place_of(mesh_.nodes[mesh_.cell(c)[i]]);
      spread(corners, mesh_.measures[c] / mesh_.whole.measure, sums);
    }
  };
  std::vector<double> shares = parallel_sum(mesh_.cell_count(), 1 + mesh_.cell_count() / 8, size(), add);
  mesh_.ranks->sum(shares);
  std::ranges::transform(shares, shares.begin(), rounded);
  return shares;
}

Block Grid::at_nodes(const Block& fields) const {
  Block values(mesh_.nodes.size(), fields.columns());
  parallel_for(values.rows(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t n = begin; n < end; ++n)
      around(place_of(mesh_.nodes[n]), [&](std::size_t i, double weight) {
        for (std::size_t j = 0; j < values.columns(); ++j)
          values(n, j) += weight * fields(i, j);
      });
  });
  return values;
}

} // namespace rodeo::models
