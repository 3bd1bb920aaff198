// A step of length t minimises, over θ and A ∈ K(θ), the linearised objective plus |A − A_k|² / (2 t a²), where a is
// the cell's mean conductivity. For a given θ that is the projection of A_k + t a² M on K(θ). The minimum's slope in
// θ follows from the projection's normal, so θ takes one gradient step on it, and A is projected on the new K(θ).
#include "path.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo::updaters {
namespace {

class ProjectedPath final : public Path {
public:
  explicit ProjectedPath(const UpdateRequest& request)
      : Path(request), slopes_(design_.theta.size()), mobilities_(design_.theta.size()) {}

private:
  double size_of_m(std::size_t c) const override {
    const Tensor m = sensitivity_.m.get(c);
    return mean_conductivity(c) * std::sqrt(contract(m, m));
  }

  double aim(std::size_t c, double length) override {
    const Composites& k = space_.composites;
    const double theta = design_.theta[c];
    const Tensor free = target(c, length);
    const double t = cell_length(c, length);
    const Laminate support = k.best_laminate(theta, combine(1 / t, free, -1 / t, k.project(theta, free)));
    slopes_[c] = sensitivity_.theta[c] + space_.regularizer.slope(theta) - support.slope;
    mobilities_[c] = t / contract(support.drift, support.drift);
    return std::abs(slopes_[c]);
  }

  double theta_at(std::size_t c, double /*length*/, double price) const override {
    return design_.theta[c] - mobilities_[c] * (slopes_[c] + price);
  }

  Tensor target(std::size_t c, double length) const override {
    return combine(1, design_.conductivity.get(c), cell_length(c, length), sensitivity_.m.get(c));
  }

  double mean_conductivity(std::size_t c) const {
    return trace(design_.conductivity.get(c)) / static_cast<double>(space_.mesh.dimension);
  }
  double cell_length(std::size_t c, double length) const {
    return length * mean_conductivity(c) * mean_conductivity(c);
  }

  std::vector<double> slopes_;
  std::vector<double> mobilities_;
};

} // namespace

std::unique_ptr<Path> projected_path(const UpdateRequest& request) { return std::make_unique<ProjectedPath>(request); }

} // namespace rodeo::updaters
