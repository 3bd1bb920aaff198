// A step of length t moves each conductivity along the gradient in its logarithm, to A^½ exp(t A^½ M A^½) A^½.
// The state answers to relative changes, so one length suits both materials and every direction of a laminate.
//
// θ takes a step on its own cost, held back by the squared distance from that target to K(θ). The distance is 0 for all
// θ that can make the target, and beyond them it grows as fast as the face of K(θ) drifts away.
#include "path.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo::updaters {
namespace {

/// a m a
Tensor sandwich(const Tensor& a, const Tensor& m) {
  constexpr std::array<std::array<std::size_t, 3>, 3> at{{{0, 2, 4}, {2, 1, 5}, {4, 5, 3}}};
  Tensor result{};
  for (std::size_t i = 0; i < 3; ++i)
    for (std::size_t j = 0; j <= i; ++j)
      for (std::size_t k = 0; k < 3; ++k)
        result[at[i][j]] +=
            a[at[i][k]] * (m[at[k][0]] * a[at[0][j]] + m[at[k][1]] * a[at[1][j]] + m[at[k][2]] * a[at[2][j]]);
  return result;
}

template <class Function> Spectrum mapped(const Function& f, const Tensor& tensor, std::size_t dimension) {
  Spectrum spectrum = decompose(tensor, dimension);
  for (std::size_t i = 0; i < dimension; ++i)
    spectrum.values[i] = f(spectrum.values[i]);
  return spectrum;
}

/// Where one face of K(θ) passes through the target.
struct Contact {
  double theta = 0;
  double stiffness = 0; ///< the squared relative distance to the face, over the square of θ's excess
};

/// Let x be the eigenvalues' distances from the matrix material, in units of β − α, and e = inclusion / matrix − 1.
/// A face then has Σ 1/x = (d + e (1 − s)) / s, where s is the inclusions' share.
Contact contact_with(const Composites& k, const Spectrum& target, bool soft) {
  const double gap = k.beta - k.alpha;
  const double e = soft ? gap / k.alpha : -gap / k.beta;
  const auto d = static_cast<double>(k.dimension);
  double sum = 0;
  double normal = 0;
  for (std::size_t i = 0; i < k.dimension; ++i) {
    const double lambda = target.values[i];
    const double x = std::max((soft ? lambda - k.alpha : k.beta - lambda) / gap, 1e-30);
    sum += 1 / x;
    normal += std::pow(lambda / (gap * x * x), 2);
  }
  const double share = std::min(1.0, (d + e) / (sum + e));
  return {soft ? 1 - share : share, std::pow((d + e) / (share * share), 2) / normal};
}

class LogarithmicPath final : public Path {
public:
  explicit LogarithmicPath(const UpdateRequest& request)
      : Path(request), k_(space_.composites), targets_(design_.conductivity), cells_(design_.theta.size()) {}

private:
  struct Cell {
    Contact low;
    Contact high;
    double slope = 0;
  };

  Tensor root(std::size_t c) const {
    return compose(mapped([](double value) { return std::sqrt(value); }, design_.conductivity.get(c), k_.dimension),
                   k_.dimension);
  }

  double size_of_m(std::size_t c) const override {
    const Tensor m = sandwich(root(c), sensitivity_.m.get(c));
    return std::sqrt(contract(m, m));
  }

  double aim(std::size_t c, double length) override {
    const auto growth = [&](double slope) { return std::exp(std::clamp(length * slope, -1.0, 1.0)); };
    const auto within_materials = [&](double value) { return std::clamp(value, k_.alpha, k_.beta); };
    const Tensor half = root(c);
    const Tensor m = sandwich(half, sensitivity_.m.get(c));
    const Spectrum aimed =
        mapped(within_materials, sandwich(half, compose(mapped(growth, m, k_.dimension), k_.dimension)), k_.dimension);
    targets_.set(c, compose(aimed, k_.dimension));
    cells_[c] = {contact_with(k_, aimed, true), contact_with(k_, aimed, false),
                 sensitivity_.theta[c] + space_.regularizer.slope(design_.theta[c])};
    return std::abs(cells_[c].slope) + std::sqrt(contract(m, m));
  }

  double theta_at(std::size_t c, double length, double price) const override {
    const Cell& cell = cells_[c];
    const double free = design_.theta[c] - length * (cell.slope + price);
    const auto held_by = [&](double low, double high) {
      return (free + low * cell.low.theta + high * cell.high.theta) / (1 + low + high);
    };
    const double theta = free < cell.low.theta ? held_by(cell.low.stiffness, 0) : free;
    if (theta <= cell.high.theta)
      return theta;
    const double lowered = held_by(0, cell.high.stiffness);
    return lowered >= cell.low.theta ? lowered : held_by(cell.low.stiffness, cell.high.stiffness);
  }

  Tensor target(std::size_t c, double /*length*/) const override { return targets_.get(c); }

  const Composites& k_;
  TensorField targets_;
  std::vector<Cell> cells_;
};

} // namespace

std::unique_ptr<Path> logarithmic_path(const UpdateRequest& request) {
  return std::make_unique<LogarithmicPath>(request);
}

} // namespace rodeo::updaters
