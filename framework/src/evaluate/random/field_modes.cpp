#include "evaluate/random/field_modes.hpp"

#include "fem/lumping.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

/// Moves each cell's values away from their mean. With the factor of to_corners(), that goes from the quadrature points
/// to the corners.
Block stretched(Block values, std::size_t corners, double factor) {
  for (std::size_t first = 0; first < values.rows(); first += corners)
    for (std::size_t j = 0; j < values.columns(); ++j) {
      double shift = 0;
      for (std::size_t q = first; q < first + corners; ++q)
        shift += (values(q, j) - values(first, j)) / static_cast<double>(corners);
      const double mean = values(first, j) + shift;
      for (std::size_t q = first; q < first + corners; ++q)
        values(q, j) = mean + factor * (values(q, j) - mean);
    }
  return values;
}

double to_corners(const Mesh& mesh) { return 1 / (hat_value(mesh.dimension, 0, 0) - hat_value(mesh.dimension, 0, 1)); }

Block averaged_at_nodes(const Mesh& mesh, std::size_t columns, const Integrand& at_corners) {
  // Stretching once more undoes the hats' weights.
  return Lumping(mesh).densities(integrate_against_hats(mesh, columns, [&](Span<const Id> cells) {
    return stretched(at_corners(cells), mesh.corners(), to_corners(mesh));
  }));
}

/// A cell's linear function, where the cells around agree with it. Elsewhere, as at a jump, that could overshoot, so
/// each corner takes the value at its nearest point.
Block at_corners_safely(const Mesh& mesh, const RandomLoad& load, const Block& averages, Span<const Id> cells) {
  constexpr double agreement = 0.25; // of the function's rise over the cell
  const std::size_t corners = mesh.corners();
  Block nearest = load.fields(cells);
  const Block linear = stretched(nearest, corners, to_corners(mesh));
  for (std::size_t i = 0; i < cells.size(); ++i)
    for (std::size_t j = 0; j < nearest.columns(); ++j) {
      std::array range{HUGE_VAL, -HUGE_VAL};
      double dissent = 0;
      for (std::size_t k = 0; k < corners; ++k) {
        const double value = linear(i * corners + k, j);
        range = {std::min(range[0], value), std::max(range[1], value)};
        dissent = std::max(dissent, std::abs(value - averages(mesh.cell(cells[i])[k], j)));
      }
      for (std::size_t k = 0; k < corners && dissent <= agreement * (range[1] - range[0]); ++k)
        nearest(i * corners + k, j) = linear(i * corners + k, j);
    }
  return nearest;
}

std::array<Id, 3> key_of(Span<const Id> corners) {
  std::array key{corners[0], corners[1], corners.size() == 3 ? corners[2] : UINT32_MAX};
  std::ranges::sort(key);
  return key;
}

} // namespace

FieldModes::FieldModes(const Mesh& mesh, RandomLoad load) : model_(std::move(load)) {
  const std::size_t columns = model_.law.size();
  const Block plain = integrate_against_hats(mesh, columns, model_.fields);
  double excess = 0;
  double size = 0;
  for (std::size_t k = 0; k < plain.size(); ++k) {
    excess += std::abs(model_.integrals.data()[k] -= plain.data()[k]);
    size += std::abs(plain.data()[k]);
  }
  if (excess <= 1e-12 * size)
    model_.integrals = {};
  const Block averages = averaged_at_nodes(mesh, columns, [&](Span<const Id> cells) {
    return stretched(model_.fields(cells), mesh.corners(), to_corners(mesh));
  });
  const Integrand at_corners = [&](Span<const Id> cells) { return at_corners_safely(mesh, model_, averages, cells); };
  at_nodes_ = averaged_at_nodes(mesh, columns, at_corners);
  find_facet_values(mesh, at_corners);
}

/// A facet inside the body has the mean of its two cells.
void FieldModes::find_facet_values(const Mesh& mesh, const Integrand& at_corners) {
  const std::size_t d = mesh.dimension;
  std::vector<std::uint8_t> is_on_facet(mesh.nodes.size());
  const auto list = [&](const Boundary& boundary) {
    for (std::size_t k = 0; k < boundary.facets.size(); k += d)
      facets_.push_back(key_of({&boundary.facets[k], d}));
    for (const Id node : boundary.facets)
      is_on_facet[node] = 1;
  };
  list(mesh.outer);
  std::ranges::for_each(mesh.boundaries, list);
  std::ranges::sort(facets_);
  facets_.erase(std::unique(facets_.begin(), facets_.end()), facets_.end());
  at_facets_ = Block(facets_.size() * d, at_nodes_.columns());
  std::vector<double> cells_seen(facets_.size());
  for (Id c = 0; c < mesh.cell_count(); ++c) {
    const Span<const Id> nodes(mesh.cell(c), d + 1);
    if (static_cast<std::size_t>(std::ranges::count_if(nodes, [&](Id node) { return is_on_facet[node] != 0; })) < d)
      continue;
    const Block values = at_corners({&c, 1});
    for (std::size_t left_out = 0; left_out <= d; ++left_out) {
      const std::array others{nodes[(left_out + 1) % (d + 1)], nodes[(left_out + 2) % (d + 1)],
                              nodes[(left_out + 3) % (d + 1)]};
      for (const std::array<Id, 3>& facet : std::ranges::equal_range(facets_, key_of({others.data(), d}))) {
        const std::size_t f = &facet - facets_.data();
        const double share = 1 / (cells_seen[f] += 1);
        for (std::size_t i = 0; i < d; ++i) {
          const double* own = values.row(std::ranges::find(nodes, facet[i]) - nodes.begin());
          double* mean = at_facets_.row(f * d + i);
          std::transform(mean, mean + values.columns(), own, mean,
                         [&](double a, double b) { return std::lerp(a, b, share); });
        }
      }
    }
  }
}

Block FieldModes::at(const Simplices& where) const {
  if (!where.cells.empty())
    return model_.fields(where.cells);
  const std::size_t corners = where.corners;
  Block values(where.points.size(), at_nodes_.columns());
  for (std::size_t first = 0; first < values.rows(); first += corners) {
    if (corners == 1) {
      std::copy_n(at_nodes_.row(where.nodes[first]), values.columns(), values.row(first));
      continue;
    }
    const std::size_t facet =
        std::ranges::lower_bound(facets_, key_of({&where.nodes[first], corners})) - facets_.begin();
    for (std::size_t q = 0; q < corners; ++q)
      for (std::size_t j = 0; j < values.columns(); ++j) {
        const double start = values(first + q, j) = at_facets_(facet * corners, j);
        for (std::size_t i = 1; i < corners; ++i)
          values(first + q, j) += where.hat(i, q) * (at_facets_(facet * corners + i, j) - start);
      }
  }
  return values;
}

} // namespace rodeo
