#include "fem/selection.hpp"

#include "mesh/geometry.hpp"

#include <rodeo/fem.hpp>

#include <algorithm>
#include <numeric>

namespace rodeo {

std::vector<double> at_centres(const Mesh& mesh, const Formula& field, Span<const Id> cells) {
  if (field.degree({0, 1, 2}) == 0 && std::isfinite(field(Point{})))
    return std::vector(cells.size(), field(Point{}));
  std::vector<Point> centres(cells.size());
  std::ranges::transform(cells, centres.begin(), [&](Id c) { return centre(mesh, c); });
  return field_values(field, centres);
}

std::vector<Id> select_cells(const Mesh& mesh, const Selection& selection) {
  std::vector<Id> cells(selection.regions ? 0 : mesh.cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  if (selection.regions) {
    for (const Label& label : *selection.regions)
      for (const Region* region : find_regions(mesh, label))
        std::ranges::copy(region->cells, std::back_inserter(cells));
    std::ranges::sort(cells);
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
  }
  const auto is_empty = [&] { return mesh.ranks->sum_of(static_cast<double>(cells.size())) == 0; };
  if (is_empty())
    selection.origin.fail("its regions are empty. Name at least one that has cells.");
  if (!selection.where)
    return cells;
  std::vector<Point> centres(cells.size());
  std::ranges::transform(cells, centres.begin(), [&](Id c) {
    return mesh.where_point && !selection.is_of_design ? mesh.where_point(centre(mesh, c), false) : centre(mesh, c);
  });
  const std::vector<double> inside = field_values(*selection.where, centres);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < cells.size(); ++i)
    if (inside[i] != 0)
      cells[kept++] = cells[i];
  cells.resize(kept);
  if (is_empty())
    selection.where->fail("is 0 at the centre of every cell, so it holds nothing: the region is empty. Check its "
                          "units, or refine the mesh.");
  return cells;
}

} // namespace rodeo
