// The kernel's eigenproblem on any mesh, without a dense matrix. The body's measure is spread onto a regular grid
// around it. There a stationary kernel acts by convolution, so Lanczos' method needs only Fourier transforms.
// The modes are then interpolated to the nodes.
#include "modes.hpp"

#include <Spectra/SymEigsSolver.h>
#include <rodeo/error.hpp>
#include <rodeo/fem.hpp>
#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

namespace rodeo::models {
namespace {

using Complex = std::complex<double>;
using Counts = std::array<std::size_t, 3>;

class Grid {
public:
  /// Points are spaced evenly in units of the correlation lengths, and are more than the mesh has nodes, up to a limit.
  Grid(const Mesh& mesh, const Point& lengths) : low_(mesh.whole.low) {
    Point extent{};
    double volume = 1;
    double scaled_volume = 1;
    for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
      volume *= mesh.whole.high[axis] - low_[axis];
      scaled_volume *= extent[axis] = std::max(1.0, (mesh.whole.high[axis] - low_[axis]) / lengths[axis]);
    }
    const auto d = static_cast<double>(mesh.dimension);
    const double wanted =
        std::max(static_cast<double>(mesh.whole.nodes) * volume / mesh.whole.measure, scaled_volume * std::pow(8, d));
    const double density = std::pow(std::clamp(wanted, 4000.0, d == 2 ? 6e4 : 1e5) / scaled_volume, 1 / d);
    for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
      counts[axis] = quick_size(std::clamp(density * extent[axis], 4.0, 4096.0));
      pitch[axis] = (mesh.whole.high[axis] - low_[axis]) / static_cast<double>(counts[axis] - 1);
      if (pitch[axis] > lengths[axis] / 2)
        warn(
            "the correlation length is too short for the grid on which the Karhunen-Loève modes are computed, so their "
            "variances are too large by more than 2%.");
    }
  }

  std::size_t size() const { return counts[0] * counts[1] * counts[2]; }

  /// Calls body(grid point, weight) for the multilinear interpolation at a point.
  template <class Body> void around(const Point& point, const Body& body) const {
    for (std::size_t corner = 0; corner < (counts[2] > 1 ? 8U : 4U); ++corner) {
      std::size_t index = 0;
      double weight = 1;
      for (std::size_t axis = counts[2] > 1 ? 3 : 2; axis-- > 0;) {
        const double place = std::max(0.0, (point[axis] - low_[axis]) / pitch[axis]);
        const std::size_t below = std::min(counts[axis] - 2, static_cast<std::size_t>(place));
        const std::size_t side = corner >> axis & 1;
        index = index * counts[axis] + below + side;
        weight *= std::max(0.0, 1 - std::abs(place - static_cast<double>(below + side)));
      }
      body(index, weight);
    }
  }

  Counts counts{1, 1, 1};
  Point pitch{};

private:
  /// A power of two, or three times one.
  static std::size_t quick_size(double least) {
    const std::size_t power = std::bit_ceil(static_cast<std::size_t>(least));
    return static_cast<double>(power) * 0.75 >= least ? power / 4 * 3 : power;
  }

  Point low_;
};

/// Σ_b correlation(x_a − x_b) v_b over a grid, embedded in a periodic one of twice the size.
class Convolution {
public:
  Convolution(const Grid& grid, const Correlation& correlation) : counts_(grid.counts) {
    for (std::size_t axis = 0; axis < 3; ++axis)
      padded_[axis] = counts_[axis] == 1 ? 1 : 2 * counts_[axis];
    work_.resize(padded_[0] * padded_[1] * padded_[2]);
    for (std::size_t i = 0; i < work_.size(); ++i) {
      Point offset{};
      for (std::size_t axis = 0, rest = i; axis < 3; rest /= padded_[axis++])
        offset[axis] = grid.pitch[axis] *
                       static_cast<double>(std::min(rest % padded_[axis], padded_[axis] - rest % padded_[axis]));
      work_[i] = correlation(offset);
    }
    for (std::size_t axis = 0; axis < 3; ++axis)
      transform(axis, false, padded_);
    std::ranges::transform(work_, std::back_inserter(symbol_), [](Complex value) { return value.real(); });
  }

  void apply(std::vector<double>& values) {
    std::ranges::fill(work_, 0);
    const auto place = [&](std::size_t i) {
      return i % counts_[0] + padded_[0] * (i / counts_[0] % counts_[1] + padded_[1] * (i / counts_[0] / counts_[1]));
    };
    for (std::size_t i = 0; i < values.size(); ++i)
      work_[place(i)] = values[i];
    for (std::size_t axis = 0; axis < 3; ++axis)
      transform(axis, false, counts_);
    std::ranges::transform(work_, symbol_, work_.begin(), std::multiplies());
    for (std::size_t axis = 3; axis-- > 0;)
      transform(axis, true, counts_);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = work_[place(i)].real();
  }

private:
  /// Along the later axes only the first `live` lines matter: the rest are zero, or are not needed.
  void transform(std::size_t axis, bool backward, const Counts& live) {
    const Counts strides{1, padded_[0], padded_[0] * padded_[1]};
    const std::size_t u = axis == 0 ? 1 : 0;
    const std::size_t v = axis == 2 ? 1 : 2;
    const std::size_t across = (u > axis ? live : padded_)[u];
    const std::size_t size = padded_[axis];
    parallel_for(size > 1 ? across * (v > axis ? live : padded_)[v] : 0, 64, [&](std::size_t begin, std::size_t end) {
      thread_local Eigen::FFT<double> fft;
      std::vector<Complex> in(size);
      std::vector<Complex> out(size);
      for (std::size_t line = begin; line < end; ++line) {
        Complex* first = &work_[line % across * strides[u] + line / across * strides[v]];
        for (std::size_t i = 0; i < size; ++i)
          in[i] = first[i * strides[axis]];
        backward ? fft.inv(out.data(), in.data(), static_cast<Eigen::Index>(size))
                 : fft.fwd(out.data(), in.data(), static_cast<Eigen::Index>(size));
        for (std::size_t i = 0; i < size; ++i)
          first[i * strides[axis]] = out[i];
      }
    });
  }

  Counts counts_;
  Counts padded_{};
  std::vector<Complex> work_;
  std::vector<double> symbol_;
};

/// W^½ C W^½ for the grid's shares W of the body, less the eigenpairs found so far. Its trace is 1.
class Covariance {
public:
  using Scalar = double;
  /// Keeps Spectra's relative test of convergence meaningful for eigenvalues near zero.
  static constexpr double shift = 1e-5;

  Covariance(const Mesh& mesh, const Grid& grid, const Correlation& correlation)
      : convolution_(grid, correlation), roots_(grid.size()) {
    for (Id c = 0; c < mesh.cell_count(); ++c)
      for (const Point& point : quadrature_points(mesh, {&c, 1}))
        grid.around(point, [&](std::size_t i, double weight) { roots_[i] += weight * mesh.measures[c]; });
    mesh.ranks->sum(roots_);
    // Single precision hides the order of the sums, on which the basis of a repeated eigenvalue would depend.
    for (double& root : roots_)
      root = std::sqrt(
          static_cast<double>(static_cast<float>(root / mesh.whole.measure / static_cast<double>(mesh.corners()))));
  }

  Eigen::Index rows() const { return static_cast<Eigen::Index>(roots_.size()); }
  Eigen::Index cols() const { return rows(); }

  /// C W^½ x, which continues an eigenvector to the whole grid.
  std::vector<double> spread(const double* x) const {
    std::vector<double> values(roots_.size());
    std::ranges::transform(roots_, Span<const double>(x, roots_.size()), values.begin(), std::multiplies());
    convolution_.apply(values);
    return values;
  }

  void perform_op(const double* x, double* y) const {
    std::ranges::transform(spread(x), roots_, y, std::multiplies());
    const Eigen::Map<const Eigen::VectorXd> in(x, rows());
    Eigen::Map<Eigen::VectorXd> out(y, rows());
    out += shift * in;
    for (const auto& [value, vector] : found)
      out -= value * vector.dot(in) * vector;
  }

  /// Adds the next eigenpairs to `found`, and returns the largest of them.
  double find_more(std::size_t count) {
    const auto wanted = std::min(static_cast<Eigen::Index>(count), rows() / 3);
    Spectra::SymEigsSolver<Covariance> lanczos(*this, wanted, 2 * wanted + 20);
    const Eigen::VectorXd start = Spectra::SimpleRandom<double>(found.size() + 1).random_vec(rows());
    lanczos.init(start.data());
    lanczos.compute(Spectra::SortRule::LargestAlge, 1000, 1e-9);
    if (lanczos.info() != Spectra::CompInfo::Successful)
      throw Error("the Karhunen-Loève modes did not converge. Use fewer terms, or a longer correlation length.");
    const Eigen::VectorXd values = lanczos.eigenvalues().array() - shift;
    const Eigen::MatrixXd vectors = lanczos.eigenvectors();
    for (Eigen::Index i = 0; i < values.size(); ++i)
      found.emplace(values[i], vectors.col(i));
    return values.maxCoeff();
  }

  std::multimap<double, Eigen::VectorXd, std::greater<>> found;

private:
  mutable Convolution convolution_;
  std::vector<double> roots_;
};

constexpr double negligible = 1e-12;

/// The number of modes to keep, judging by those found so far; more than there are if they do not suffice.
std::size_t modes_to_keep(const Covariance& covariance, const Truncation& truncation) {
  if (truncation.terms > 0)
    return truncation.terms;
  std::size_t count = 0;
  double kept = 0;
  double previous = 0;
  for (const auto& [value, vector] : covariance.found) {
    if (kept >= truncation.share && value < previous * (1 - 1e-6))
      return count;
    kept += previous = value;
    ++count;
  }
  return count + 1;
}

} // namespace

Modes grid_modes(const Mesh& mesh, const Point& lengths, const Correlation& correlation, const Truncation& truncation) {
  require_room_for(truncation.terms, mesh, truncation);
  const Grid grid(mesh, lengths);
  Covariance covariance(mesh, grid, correlation);
  const auto eigenvalue = [&](std::size_t i) {
    return std::next(covariance.found.begin(), static_cast<std::ptrdiff_t>(i))->first;
  };
  // Lanczos' method can miss a copy of a repeated eigenvalue, so the search ends only when a fresh one finds nothing.
  for (std::size_t batch = std::min<std::size_t>(std::max<std::size_t>(truncation.terms + 1, 8), 120);;) {
    const double largest_new = covariance.find_more(batch);
    const std::size_t count = modes_to_keep(covariance, truncation);
    const std::size_t real = std::distance(covariance.found.begin(), covariance.found.lower_bound(negligible));
    if (count > real && largest_new <= negligible)
      throw InputError("this asks for more modes than the field has: on this mesh " + std::to_string(real) +
                       " hold all of its variance. Ask for less.");
    require_room_for(std::min(count, real), mesh, truncation);
    const bool suffices = count <= real && count < covariance.found.size();
    if (suffices && largest_new <= eigenvalue(count) * (1 + 1e-7) + negligible)
      break;
    batch = suffices ? 2 : std::min<std::size_t>(covariance.found.size(), 120);
  }

  const std::size_t count = modes_to_keep(covariance, truncation);
  Modes modes{{}, eigenvalue(count) * mesh.whole.measure, Block(mesh.nodes.size(), count + 1)};
  Block on_grid(grid.size(), count + 1);
  auto pair = covariance.found.begin();
  for (std::size_t j = 1; j <= count; ++j, ++pair) {
    modes.eigenvalues.push_back(pair->first * mesh.whole.measure);
    const std::vector<double> values = covariance.spread(pair->second.data());
    for (std::size_t i = 0; i < values.size(); ++i)
      on_grid(i, j) = values[i] / std::sqrt(pair->first);
  }
  for (std::size_t n = 0; n < mesh.nodes.size(); ++n)
    grid.around(mesh.nodes[n], [&](std::size_t i, double weight) {
      for (std::size_t j = 1; j <= count; ++j)
        modes.fields(n, j) += weight * on_grid(i, j);
    });
  return modes;
}

} // namespace rodeo::models
