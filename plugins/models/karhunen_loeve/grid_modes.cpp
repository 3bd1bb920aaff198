// The kernel's eigenproblem on any mesh, without a dense matrix. The body's measure is spread onto a regular grid
// around it. There a stationary kernel acts by convolution, so Lanczos' method needs only Fourier transforms.
// The modes are then interpolated to the nodes.
#include "grid.hpp"

#include <Spectra/SymEigsSolver.h>
#include <rodeo/error.hpp>
#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <cmath>
#include <map>

namespace rodeo::models {
namespace {

using Complex = std::complex<double>;

/// Σ_b correlation(x_a − x_b) v_b over a grid, embedded in a periodic one of twice the size.
class Convolution {
public:
  explicit Convolution(const Grid& grid) : counts_(grid.counts()) {
    for (std::size_t axis = 0; axis < 3; ++axis)
      padded_[axis] = counts_[axis] == 1 ? 1 : 2 * counts_[axis];
    work_.resize(padded_[0] * padded_[1] * padded_[2]);
    parallel_for(work_.size(), 4096, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        Point steps{};
        for (std::size_t axis = 0, rest = i; axis < 3; rest /= padded_[axis++])
          steps[axis] = std::remainder(static_cast<double>(rest % padded_[axis]), static_cast<double>(padded_[axis]));
        work_[i] = grid.correlation(steps);
      }
    });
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

  explicit Covariance(const Grid& grid) : convolution_(grid), roots_(grid.shares()) {
    for (double& root : roots_)
      root = std::sqrt(root);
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
      found.emplace(values[i],
                    std::copysign(1.0, start.dot(vectors.col(i))) * vectors.col(i)); // The sign outlasts a refinement.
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

Modes grid_modes(const Mesh& mesh, const Kernel& kernel, const Truncation& truncation) {
  require_room_for(truncation.terms, mesh, truncation);
  const Grid grid(mesh, kernel, truncation);
  Covariance covariance(grid);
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
  Modes modes{{}, eigenvalue(count) * mesh.whole.measure, {}};
  Block on_grid(grid.size(), count + 1);
  auto pair = covariance.found.begin();
  for (std::size_t j = 1; j <= count; ++j, ++pair) {
    modes.eigenvalues.push_back(pair->first * mesh.whole.measure);
    const std::vector<double> values = covariance.spread(pair->second.data());
    for (std::size_t i = 0; i < values.size(); ++i)
      on_grid(i, j) = values[i] / std::sqrt(pair->first);
  }
  modes.fields = grid.at_nodes(on_grid);
  return modes;
}

} // namespace rodeo::models
