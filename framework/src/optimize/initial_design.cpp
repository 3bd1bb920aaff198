#include "optimize/initial_design.hpp"

#include "mesh/geometry.hpp"

#include <rodeo/fem.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

std::vector<double> at_centres(const Mesh& mesh, const Formula& field) {
  if (!field.uses(0) && !field.uses(1) && !field.uses(2) && std::isfinite(field(Point{})))
    return std::vector(mesh.cell_count(), field(Point{}));
  std::vector<Point> centres(mesh.cell_count());
  for (std::size_t c = 0; c < centres.size(); ++c)
    centres[c] = centre(mesh, c);
  return field_values(field, centres);
}

std::vector<double> given_theta(const Mesh& mesh, const Formula& field) {
  std::vector<double> theta = at_centres(mesh, field);
  for (std::size_t c = 0; c < theta.size(); ++c)
    if (theta[c] < 0 || theta[c] > 1)
      field.fail("is " + show(theta[c]) + " at " + show(centre(mesh, c), mesh.dimension) + ". Keep it from 0 to 1.");
  return theta;
}

std::vector<Id> cells_to_hold(const Mesh& mesh, const Hold& hold) {
  std::vector<Id> cells;
  for (const Label& label : hold.regions)
    for (const Region* region : find_regions(mesh, label))
      std::ranges::copy(region->cells, std::back_inserter(cells));
  if (!hold.regions.empty())
    return cells;
  const std::vector<double> inside = at_centres(mesh, hold.where);
  for (Id c = 0; c < inside.size(); ++c)
    if (inside[c] != 0)
      cells.push_back(c);
  if (mesh.ranks->sum_of(static_cast<double>(cells.size())) == 0)
    hold.where.fail("is 0 at the centre of every cell, so it holds nothing. Check its units, or refine the mesh.");
  return cells;
}

} // namespace

Design isotropic_design(const DesignSpace& space, const Formula& theta) {
  Design design;
  const Mesh& mesh = space.mesh;
  design.theta = given_theta(mesh, theta);
  design.conductivity = TensorField(mesh.dimension, mesh.cell_count());
  parallel_for(design.theta.size(), 8192, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c)
      design.conductivity.set(c, space.composites.isotropic(design.theta[c]));
  });
  return design;
}

void hold(const Hold& cells, DesignSpace& space, Design& design) {
  space.held.resize(design.theta.size());
  for (const Id c : cells_to_hold(space.mesh, cells)) {
    if (space.held[c] != 0 && design.theta[c] != cells.theta)
      cells.origin.fail("the cell at " + show(centre(space.mesh, c), space.mesh.dimension) +
                        " is already held at the other material. Make the regions disjoint.");
    space.held[c] = 1;
    design.theta[c] = cells.theta;
    design.conductivity.set(c, space.composites.isotropic(cells.theta));
  }
}

void require_reachable_volume(const DesignSpace& space, const Design& design, const Origin& volume) {
  std::vector<double> theta = design.theta;
  const auto mean_with_free_cells_at = [&](double value) {
    for (std::size_t c = 0; c < theta.size(); ++c)
      theta[c] = space.is_held(c) ? theta[c] : value;
    return space.mean(theta);
  };
  const double least = mean_with_free_cells_at(0);
  const double most = mean_with_free_cells_at(1);
  if (const double wanted = space.alpha_fraction.value_or(least); wanted < least - 1e-9 || wanted > most + 1e-9)
    volume.fail(show(wanted) + " cannot be met, because the held regions count too. Give a number from " + show(least) +
                " to " + show(most) + ".");
}

bool meets_volume(const DesignSpace& space, const Design& design) {
  return !space.alpha_fraction || std::abs(space.mean(design.theta) - *space.alpha_fraction) <= 2e-9;
}

void move_to_volume(const DesignSpace& space, Design& design) {
  const std::vector<double> before = design.theta;
  const auto shifted = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
    for (std::size_t c = begin; c < end; ++c)
      theta[c] = std::clamp(before[c] - price, 0.0, 1.0);
  };
  space.meet_volume(shifted, 0, 1, design.theta);
  const Composites& k = space.composites;
  for (std::size_t c = 0; c < before.size(); ++c) {
    const Tensor change = combine(1, k.isotropic(design.theta[c]), -1, k.isotropic(before[c]));
    design.conductivity.set(c, k.project(design.theta[c], combine(1, design.conductivity.get(c), 1, change)));
  }
}

} // namespace rodeo
