#include "io/results/stored_design.hpp"

#include "mesh/geometry.hpp"
#include "mesh/locator.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// For each of this rank's cells, what is stored at its centre. It takes the stored design a piece at a time.
class Matcher {
public:
  explicit Matcher(const Mesh& mesh)
      : design(mesh.dimension, mesh.cell_count()), is_third(mesh.cell_count()), mesh_(mesh),
        is_moved_(mesh.cell_count()), depths_(mesh.cell_count(), -HUGE_VALF) {}

  void take(const StoredDesign& piece) {
    const Mesh& stored = piece.mesh;
    materials = piece.materials;
    dimension_ = stored.dimension == mesh_.dimension ? dimension_ : stored.dimension;
    whole_.cells += stored.cell_count();
    whole_.measure += stored.whole.measure;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      whole_.low[axis] = std::min(whole_.low[axis], stored.whole.low[axis]);
      whole_.high[axis] = std::max(whole_.high[axis], stored.whole.high[axis]);
    }
    if (stored.dimension != mesh_.dimension)
      return;
    const double size = length(difference(mesh_.whole.high, mesh_.whole.low));
    const Locator locator(stored);
    parallel_for(depths_.size(), 4096, [&](std::size_t begin, std::size_t end) {
      for (std::size_t c = begin; c < end; ++c)
        if (const auto place = depths_[c] < 0 ? locator.find(centre(mesh_, c)) : Locator::Place();
            place.depth > std::max(-1.0F, depths_[c])) {
          depths_[c] = static_cast<float>(place.depth);
          is_moved_[c] = length(difference(centre(mesh_, c), centre(stored, place.cell))) > 1e-6 * size ? 1 : 0;
          is_third[c] = piece.third[place.cell] != 0 ? 1 : 0;
          design.theta[c] = piece.design.theta[place.cell];
          design.conductivity.set(c, piece.design.conductivity.get(place.cell));
        }
    });
  }

  /// Throws InputError if the pieces were of another body, and warns if they were of another mesh.
  void check(const std::string& path) const {
    const auto extent = [](const Mesh::Whole& whole, std::size_t dimension) {
      return show(whole.low, dimension) + " to " + show(whole.high, dimension);
    };
    if (mesh_.ranks->max_of(std::ranges::min(depths_) < -1 ? 1 : 0) > 0 || dimension_ != mesh_.dimension ||
        !(std::abs(whole_.measure / mesh_.whole.measure - 1) < 0.1))
      throw InputError(path + ": the design was made for another body. It spans " + extent(whole_, dimension_) +
                       " with the measure " + show(whole_.measure) + ", and this mesh " +
                       extent(mesh_.whole, mesh_.dimension) + " with " + show(mesh_.whole.measure) + ".");
    if (mesh_.ranks->max_of(std::ranges::max(is_moved_)) > 0 || whole_.cells != mesh_.whole.cells)
      warn(path + " was made on another mesh; each cell takes the composite that is stored at its centre.");
  }

  Design design;
  std::vector<std::uint8_t> is_third;
  std::optional<Composites> materials;

private:
  const Mesh& mesh_;
  std::vector<std::uint8_t> is_moved_;
  std::vector<float> depths_; // of each centre in its stored cell
  std::size_t dimension_ = mesh_.dimension;
  Mesh::Whole whole_{.low = {HUGE_VAL, HUGE_VAL, HUGE_VAL}, .high = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};
};

Design adopt(Matcher stored, const std::string& path, const DiscreteProblem& problem) {
  const DesignSpace& space = problem.space;
  stored.check(path);
  const Composites& k = space.composites;
  const Composites old = stored.materials.value_or(k);
  const bool same_materials = old.alpha == k.alpha && old.beta == k.beta;
  if (!same_materials)
    warn(path + " was made for alpha = " + show(old.alpha) + " and beta = " + show(old.beta) +
         "; θ and the laminates' directions are kept, and the conductivities follow the new materials.");
  Design design = std::move(stored.design);
  double strays = 0;
  for (std::size_t c = 0; c < design.theta.size(); ++c) {
    if (problem.third.contain(c) || stored.is_third[c] != 0) {
      strays += problem.third.contain(c) ? 0 : 1;
      design.theta[c] = 0;
      design.conductivity.set(c, k.isotropic(0));
      continue;
    }
    const double theta = design.theta[c];
    Tensor a = design.conductivity.get(c);
    if (!old.contains(theta, a, 1e-5))
      throw InputError(path + ": the cell at " + show(centre(space.mesh, c), k.dimension) + ", with theta = " +
                       show(theta) + ", holds no mixture of the two materials. Use a design.vtu that Rodeo wrote.");
    if (!same_materials) {
      // Each eigenvalue keeps its place between the harmonic and the arithmetic mean.
      Spectrum spectrum = decompose(a, k.dimension);
      for (double& value : spectrum.values)
        value = std::lerp(k.arithmetic_mean(theta), k.harmonic_mean(theta),
                          (old.arithmetic_mean(theta) - value) /
                              std::max(1e-14 * old.beta, old.arithmetic_mean(theta) - old.harmonic_mean(theta)));
      a = compose(spectrum, k.dimension);
    }
    design.conductivity.set(c, same_materials && k.contains(theta, a, 1e-12) ? a : k.project(theta, a));
  }
  if (space.mesh.ranks->sum_of(strays) > 0)
    warn(
        path +
        " has a third material in cells where this scenario has none. They count as beta; to keep it, add it to hold.");
  return design;
}

} // namespace

Design adopt_design(const StoredDesign& stored, const std::string& path, const DiscreteProblem& problem) {
  Matcher matcher(problem.mesh);
  matcher.take(stored);
  return adopt(std::move(matcher), path, problem);
}

Design load_design(const std::string& path, const DiscreteProblem& problem) {
  Matcher matcher(problem.mesh);
  for_each_stored_piece(path, [&](const StoredDesign& piece) { matcher.take(piece); });
  return adopt(std::move(matcher), path, problem);
}

} // namespace rodeo
