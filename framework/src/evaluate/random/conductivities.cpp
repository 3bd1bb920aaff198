#include "evaluate/random/conductivities.hpp"

#include "base/wide.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <numeric>

namespace rodeo {
namespace {

constexpr std::size_t cells_a_task = 1024;

} // namespace

RandomConductivities::RandomConductivities(const GivenPhysics& physics, const Quantities& quantities, const Mesh& mesh,
                                           ThirdMaterials& third)
    : quantities_(quantities), mesh_(mesh) {
  const auto add = [&](Term term, bool is_random) {
    locate(term);
    if (is_random)
      return terms_.push_back(std::move(term));
    Block certain(1, 1);
    certain(0, 0) = 1;
    set_mean(term, values(term, certain), third);
  };
  if (physics.factor) {
    std::vector<Id> cells = select_cells(mesh, {});
    std::erase_if(cells, [&](Id c) { return third.contain(c); });
    add({*physics.factor, cells, {}}, quantities.is_random(*physics.factor));
  }
  std::vector<std::size_t> all_axes(mesh.dimension);
  std::iota(all_axes.begin(), all_axes.end(), 0);
  for (const auto& [selection, axes] : physics.materials)
    for (std::size_t axis = 0; axis < axes.size(); ++axis)
      add({axes[axis], select_cells(mesh, selection), axes.size() == 1 ? all_axes : std::vector{axis}},
          std::ranges::any_of(axes, [&](const Formula& formula) { return quantities.is_random(formula); }));
}

void RandomConductivities::locate(Term& term) const {
  std::ranges::transform(term.cells, std::back_inserter(term.centres), [&](Id c) { return centre(mesh_, c); });
  term.modes.resize(quantities_.all.size());
  const std::size_t corners = mesh_.corners();
  for (const Quantity* used : quantities_.used_by(term.formula)) {
    Block& modes = term.modes[used - quantities_.all.data()];
    modes = Block(used->field ? term.cells.size() : 0, used->places.size());
    parallel_for(modes.rows(), cells_a_task, [&](std::size_t begin, std::size_t end) {
      const Block at_points = used->field->model().fields({&term.cells[begin], end - begin});
      for (std::size_t p = 0; p < at_points.rows(); ++p)
        for (std::size_t j = 0; j < modes.columns(); ++j)
          modes(begin + p / corners, j) += at_points(p, j) / static_cast<double>(corners);
    });
  }
}

Block RandomConductivities::values(const Term& term, const Block& z) const {
  std::vector<Formula> formulas;
  for (std::size_t s = 0; s < z.rows(); ++s)
    formulas.push_back(quantities_.in_outcome(term.formula, z.row(s)));
  Block all(term.cells.size(), z.rows());
  parallel_for(all.rows(), cells_a_task, [&](std::size_t begin, std::size_t end) {
    const Block some = quantities_.values(formulas, z, {&term.centres[begin], end - begin}, [&](std::size_t q) {
      Block modes(end - begin, term.modes[q].columns());
      std::copy_n(term.modes[q].row(begin), modes.size(), modes.data());
      return modes;
    });
    for (std::size_t k = 0; k < some.size(); ++k)
      if (const double value = some.data()[k]; !(value > 1e-9 && value < 1e9)) // Others need no closer look.
        require_conductivity(value, term.formula, mesh_, term.cells[begin + k / z.rows()]);
    std::copy_n(some.data(), some.size(), all.row(begin));
  });
  return all;
}

std::vector<Block> RandomConductivities::values(const Block& z) const {
  std::vector<Block> blocks;
  std::ranges::transform(terms_, std::back_inserter(blocks), [&](const Term& term) { return values(term, z); });
  return blocks;
}

void RandomConductivities::set_mean(Term& term, const Block& mean, ThirdMaterials& third) const {
  term.means.assign(mean.data(), mean.data() + mean.size());
  if (term.axes.empty())
    third.set_factor(term.cells, term.means, mesh_.cell_count());
  for (const std::size_t axis : term.axes)
    third.set_conductivity(term.cells, axis, term.means);
}

void RandomConductivities::set_means(const std::vector<Block>& means, ThirdMaterials& third) {
  for (std::size_t t = 0; t < terms_.size(); ++t)
    set_mean(terms_[t], means[t], third);
}

CellScales RandomConductivities::scales(std::vector<Block> values) const {
  CellScales scales;
  if (terms_.empty())
    return scales;
  // A panel barely fits in the cache, so the usual case, a factor on all cells, gets no second block.
  if (terms_.size() == 1 && terms_[0].axes.empty() && values[0].size() == mesh_.cell_count() * simd::lanes) {
    scales.ratios = std::move(values[0]);
    simd::run([&] {
      for (std::size_t c = 0; c < scales.ratios.rows(); ++c)
        Wide::at(scales.ratios.row(c)) = 1 / terms_[0].means[c] * Wide::at(scales.ratios.row(c));
    });
    return scales;
  }
  scales.ratios = Block(mesh_.cell_count(), simd::lanes);
  std::fill_n(scales.ratios.data(), scales.ratios.size(), 1.0);
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const Term& term = terms_[t];
    const bool is_further_axis = !term.axes.empty() && term.axes[0] > 0;
    for (std::size_t i = 0; i < term.cells.size(); ++i) {
      double* ratios = scales.ratios.row(term.cells[i]);
      if (is_further_axis) {
        std::array<double, simd::lanes>& extra =
            scales.axes.emplace_back(CellScales::Axis{term.cells[i], term.axes[0], {}}).conductivities;
        for (std::size_t lane = 0; lane < values[t].columns(); ++lane)
          extra[lane] = values[t](i, lane) - ratios[lane] * term.means[i];
      } else {
        std::transform(values[t].row(i), values[t].row(i + 1), ratios,
                       [inverse = 1 / term.means[i]](double value) { return value * inverse; });
      }
    }
  }
  return scales;
}

std::vector<Formula> RandomConductivities::formulas() const {
  std::vector<Formula> formulas;
  std::ranges::transform(terms_, std::back_inserter(formulas), &Term::formula);
  return formulas;
}

} // namespace rodeo
