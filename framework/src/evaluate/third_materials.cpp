#include "evaluate/third_materials.hpp"

#include "mesh/geometry.hpp"

#include <rodeo/composites.hpp>

#include <algorithm>

namespace rodeo {

void require_conductivity(double value, const Formula& formula, const Mesh& mesh, Id cell) {
  if (!(value >= 1e-50 && value <= 1e50))
    formula.fail("is " + show(value) + " at " + show(centre(mesh, cell), mesh.dimension) +
                 ". A conductivity must be positive, from 1e-50 to 1e50: neither 0 nor negative.");
}

void ThirdMaterials::set_conductivity(Span<const Id> cells, std::size_t axis, Span<const double> values) {
  const std::size_t first = cells.empty() ? 0 : std::ranges::find(cells_, cells[0]) - cells_.begin();
  for (std::size_t i = 0; i < cells.size(); ++i)
    conductivities_[first + i][axis] = values[i];
}

void ThirdMaterials::set_factor(Span<const Id> cells, Span<const double> values, std::size_t cell_count) {
  factors_.assign(cell_count, 1);
  for (std::size_t i = 0; i < cells.size(); ++i)
    factors_[cells[i]] = values[i];
}

void ThirdMaterials::add(const Mesh& mesh, Span<const Id> cells, const std::vector<Formula>& conductivity,
                         const Origin& origin) {
  if (conductivity.size() != 1 && conductivity.size() != mesh.dimension)
    origin.fail(std::to_string(conductivity.size()) + " conductivities do not suit a mesh in " +
                std::to_string(mesh.dimension) + "D. Give one, or one an axis.");
  const std::size_t first = cells_.size();
  conductivities_.resize(first + cells.size());
  for (std::size_t axis = 0; axis < mesh.dimension; ++axis) {
    const Formula& formula = conductivity[axis % conductivity.size()];
    const std::vector<double> values = at_centres(mesh, formula, cells);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      require_conductivity(values[i], formula, mesh, cells[i]);
      conductivities_[first + i][axis] = values[i];
    }
  }
  marks_.resize(mesh.cell_count());
  double added = 0;
  for (const Id c : cells) {
    cells_.push_back(c);
    marks_[c] = 1;
    added += mesh.measures[c];
  }
  measure_ += mesh.ranks->sum_of(added);
  designed_share_ = 1 - measure_ / mesh.whole.measure;
  if (mesh.ranks->max_of(std::ranges::count(marks_, 0) > 0 ? 1 : 0) == 0)
    origin.fail("third materials fill the whole body, so nothing is left to design. Leave a region to alpha and beta.");
}

const TensorField& ThirdMaterials::laid_over(const TensorField& designed, TensorField& storage) const {
  if (factors_.empty())
    return put_into(designed, storage);
  storage = designed;
  for (std::size_t c = 0; c < factors_.size(); ++c)
    storage.set(c, combine(factors_[c], designed.get(c), 0, {}));
  return put_into(storage, storage);
}

const TensorField& ThirdMaterials::put_into(const TensorField& designed, TensorField& storage) const {
  if (cells_.empty())
    return designed;
  storage = designed;
  for (std::size_t i = 0; i < cells_.size(); ++i)
    storage.set(cells_[i], {conductivities_[i][0], conductivities_[i][1], 0, conductivities_[i][2], 0, 0});
  return storage;
}

} // namespace rodeo
