#include "analysis/bounds/equilibrated_flux.hpp"

#include "fem/lumping.hpp"
#include "fem/simplices.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/composites.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

/// A flux pays for the inverse of a coefficient, so its harmonic mean is the one that keeps the bound.
double harmonic_mean(Span<const double> values) {
  double sum = 0;
  for (const double value : values) {
    if (value <= 0)
      return 0;
    sum += 1 / value;
  }
  return static_cast<double>(values.size()) / sum;
}

Point times(const Tensor& a, const Point& v) {
  return {dot({a[0], a[2], a[4]}, v), dot({a[2], a[1], a[5]}, v), dot({a[4], a[5], a[3]}, v)};
}

/// The mean over a cell of the product of two of Bernstein's quadratics, φ_i² or 2 φ_i φ_j.
double bernstein_mass(std::size_t dimension, const std::array<std::size_t, 2>& a, const std::array<std::size_t, 2>& b) {
  std::array<double, 4> powers{};
  double mean = (a[0] == a[1] ? 1 : 2) * (b[0] == b[1] ? 1 : 2);
  auto divisor = static_cast<double>(dimension);
  for (const std::size_t corner : {a[0], a[1], b[0], b[1]})
    mean *= ++powers[corner] / ++divisor;
  return mean;
}

} // namespace

EquilibratedFlux::EquilibratedFlux(const FacetMesh& facets, const StateEquation& equation, const Integrand& fields,
                                   const TensorField& conductivity, Loaded<StateSolver> solver)
    : mesh_(facets.body), facets_(facets.facets), fields_(fields), conductivity_(conductivity),
      modes_(equation.loads().columns()), values_(facets.mesh.nodes.size(), modes_) {
  for (std::size_t i = 0; i < mesh_.corners(); ++i)
    for (std::size_t j = 0; j <= i; ++j)
      pairs_.push_back({i, j});
  mass_ = Block(controls(), controls());
  for (std::size_t k = 0; k < mass_.size(); ++k)
    mass_.data()[k] = bernstein_mass(mesh_.dimension, pairs_[k / controls()], pairs_[k % controls()]);

  Block unseen = integrate_against_hats(mesh_, modes_, fields);
  for (std::size_t n = 0; n < unseen.rows(); ++n)
    for (std::size_t j = 0; j < modes_; ++j)
      unseen(n, j) = equation.loads()(n, j) - (j == 0 ? equation.conditions().flux[n] : 0) - unseen(n, j);
  unseen_sources_ = Lumping(mesh_).densities(std::move(unseen));

  const Assembler assembler(facets.mesh);
  Block loads(values_.rows(), modes_);
  Conditions conditions = read_boundary(facets, equation.surroundings(), loads);
  add_cells(equation.surroundings(), assembler, conditions, loads);
  TensorField stretched = conductivity;
  for (double& entry : Span<double>(stretched))
    entry *= std::pow(mesh_.dimension, mesh_.dimension);
  LinearOperator matrix(facets.mesh, assembler, conditions, std::move(solver));
  matrix.assemble(stretched);
  matrix.clear_fixed_rows(loads);
  SolverEffort effort;
  matrix.solve(loads, values_, 1e-10, effort);
}

Conditions EquilibratedFlux::read_boundary(const FacetMesh& facets, const Surroundings& surroundings, Block& loads) {
  const std::size_t d = mesh_.dimension;
  std::vector<double> fixings(values_.rows());
  transfers_ = fixings;
  for (const BoundaryCondition& condition : surroundings.boundary) {
    const Simplices listed = facets_of(mesh_, condition);
    const bool fixes = condition.type == BoundaryCondition::Type::value;
    const Formula field = fixes ? Formula() : condition.data;
    const std::vector<double> data = listed.values(field, integrate_finely(mesh_, listed.list(), field));
    for (std::size_t first = 0; first < listed.nodes.size(); first += d) {
      const FacetMesh::Side& side = facets.side_at(&listed.nodes[first]);
      const Id facet = facets_[side.cell * (d + 1) + side.apex];
      const double measure = listed.measures[first / d];
      fixings[facet] += fixes ? 1 : 0;
      if (condition.type == BoundaryCondition::Type::transfer)
        transfers_[facet] += measure * harmonic_mean({&data[first], d});
      if (condition.type != BoundaryCondition::Type::flux)
        continue;
      const double mean = std::accumulate(&data[first], &data[first] + d, 0.0) / static_cast<double>(d);
      const double height = static_cast<double>(d) * mesh_.measures[side.cell] / measure;
      loads(facet, 0) += measure * mean;
      for (std::size_t i = 0; i < d; ++i) {
        // Along the edge from the apex, a flux crosses no other side of the cell.
        const Id* corners = mesh_.cell(side.cell);
        const Id node = listed.nodes[first + i];
        const double excess = (data[first + i] - mean) / (listed.hat(0, 0) - listed.hat(0, 1));
        Point& tilt = tilts_[std::find(corners, corners + d + 1, node) - mesh_.cell_nodes.data()];
        tilt =
            difference(tilt, scaled(difference(mesh_.nodes[node], mesh_.nodes[corners[side.apex]]), excess / height));
      }
    }
  }
  facets.shared->sum(fixings.data(), 1);
  Conditions conditions;
  std::ranges::transform(fixings, std::back_inserter(conditions.fixed), [](double count) { return count > 0; });
  return conditions;
}

void EquilibratedFlux::add_cells(const Surroundings& surroundings, const Assembler& assembler, Conditions& conditions,
                                 Block& loads) {
  const std::size_t corners = mesh_.corners();
  conditions.exchange.resize(assembler.entries());
  for (Id facet = 0; facet < transfers_.size(); ++facet)
    conditions.exchange[assembler.place(facet, facet)] = transfers_[facet];
  absorptions_.resize(mesh_.cell_count());
  Block totals(mesh_.cell_count(), modes_); // of the corners' sources
  sum_over_cells(mesh_, 0, [&](Span<const Id> cells, double* /*sums*/) {
    const Block at_corners = sources(cells);
    const std::vector<double> absorption =
        field_values(surroundings.absorption.value_or(Formula()), quadrature_points(mesh_, cells));
    for (std::size_t k = 0; k < at_corners.rows(); ++k)
      for (std::size_t j = 0; j < modes_; ++j)
        totals(cells[k / corners], j) += at_corners(k, j);
    for (std::size_t i = 0; i < cells.size(); ++i)
      absorptions_[cells[i]] = harmonic_mean({&absorption[i * corners], corners});
  });
  for (std::size_t k = 0; k < facets_.size(); ++k) {
    const std::size_t c = k / corners;
    const double share = mesh_.measures[c] / static_cast<double>(corners * corners);
    for (std::size_t j = 0; j < modes_; ++j)
      loads(facets_[k], j) += share * totals(c, j);
    for (std::size_t i = 0; i < corners && absorptions_[c] > 0; ++i)
      conditions.exchange[assembler.place(facets_[k], facets_[c * corners + i])] += share * absorptions_[c];
  }
}

Block EquilibratedFlux::sources(Span<const Id> cells) const {
  const std::size_t corners = mesh_.corners();
  const auto count = static_cast<double>(corners);
  const double contrast = hat_value(mesh_.dimension, 0, 0) - hat_value(mesh_.dimension, 0, 1);
  Block values = fields_(cells);
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (std::size_t j = 0; j < modes_; ++j) {
      const Id* nodes = mesh_.cell(cells[k]);
      double mean = 0;
      double unseen = 0;
      for (std::size_t i = 0; i < corners; ++i) {
        mean += values(k * corners + i, j) / count;
        unseen += unseen_sources_(nodes[i], j);
      }
      // The linear function through the quadrature points, plus one that has the unseen integrals against the hats.
      for (std::size_t i = 0; i < corners; ++i) {
        double& value = values(k * corners + i, j);
        value = mean + (value - mean) / contrast + (count + 1) * unseen_sources_(nodes[i], j) - unseen;
      }
    }
  return values;
}

void EquilibratedFlux::fill_controls(Id cell, const double* source, double* out) const {
  const std::size_t d = mesh_.dimension;
  const auto count = static_cast<double>(d + 1);
  const std::array<Point, 4> gradients = all_hat_gradients(mesh_, cell);
  const Point middle = centre(mesh_, cell);
  const auto corner = [&](std::size_t i) { return mesh_.nodes[mesh_.cell(cell)[i]]; };
  for (std::size_t j = 0; j < modes_; ++j) {
    Point fall{}; // −∇u
    double net_source = 0;
    for (std::size_t i = 0; i <= d; ++i) {
      const double value = values_(facets_[cell * (d + 1) + i], j);
      fall = difference(fall, scaled(gradients[i], -value * (count - 1)));
      net_source += (source[i * modes_ + j] - absorptions_[cell] * value) / count;
    }
    std::array<Point, 4> at_corners{};
    for (std::size_t i = 0; i <= d; ++i) {
      at_corners[i] = difference(times(conductivity_.get(cell), fall),
                                 scaled(difference(middle, corner(i)), net_source / (count - 1)));
      if (const auto tilt = j == 0 ? tilts_.find(cell * (d + 1) + i) : tilts_.end(); tilt != tilts_.end())
        at_corners[i] = sum(at_corners[i], tilt->second);
    }
    // φ_a φ_b (x_b − x_a) has the divergence φ_a − φ_b, and crosses no side.
    for (std::size_t k = 0; k < controls(); ++k) {
      const auto [a, b] = pairs_[k];
      const double bubble = (source[a * modes_ + j] - source[b * modes_ + j]) / count;
      for (std::size_t axis = 0; axis < d; ++axis)
        out[(k * d + axis) * modes_ + j] =
            (at_corners[a][axis] + at_corners[b][axis] + bubble * (corner(b)[axis] - corner(a)[axis])) / 2;
    }
  }
}

Block EquilibratedFlux::control_vectors(Span<const Id> cells) const {
  const Block at_corners = sources(cells);
  const std::size_t rows = controls() * mesh_.dimension;
  Block vectors(cells.size() * rows, modes_);
  for (std::size_t k = 0; k < cells.size(); ++k)
    fill_controls(cells[k], at_corners.row(k * mesh_.corners()), vectors.row(k * rows));
  return vectors;
}

Block EquilibratedFlux::times_mass(const Block& vectors) const {
  const std::size_t width = mesh_.dimension * modes_;
  Block result(vectors.rows(), modes_);
  for (std::size_t k = 0; k < vectors.rows() / mesh_.dimension; ++k)
    for (std::size_t other = 0; other < controls(); ++other) {
      const double mass = mass_(k % controls(), other);
      const double* from = vectors.data() + (k - k % controls() + other) * width;
      for (std::size_t i = 0; i < width; ++i)
        result.data()[k * width + i] += mass * from[i];
    }
  return result;
}

Block EquilibratedFlux::energy() const {
  const std::size_t d = mesh_.dimension;
  const auto add_cells = [&](Span<const Id> cells, double* sums) {
    const Block vectors = control_vectors(cells);
    Block resisted = times_mass(vectors);
    Block absorbed(cells.size(), modes_); // the root of what absorption adds
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const Id c = cells[k];
      const Tensor resistance = combine(mesh_.measures[c], inverse(conductivity_.get(c), d), 0, {});
      for (std::size_t row = k * controls() * d; row < (k + 1) * controls() * d; row += d)
        for (std::size_t j = 0; j < modes_; ++j) {
          const Point image =
              times(resistance, {resisted(row, j), resisted(row + 1, j), d == 3 ? resisted(row + 2, j) : 0});
          for (std::size_t axis = 0; axis < d; ++axis)
            resisted(row + axis, j) = image[axis];
        }
      const double factor = std::sqrt(mesh_.measures[c] * absorptions_[c]) / static_cast<double>(d + 1);
      for (const Id facet : Span<const Id>(&facets_[c * (d + 1)], d + 1))
        for (std::size_t j = 0; j < modes_; ++j)
          absorbed(k, j) += factor * values_(facet, j);
    }
    for (const Block& form : {inner_products(vectors, resisted), inner_products(absorbed, absorbed)})
      std::transform(sums, sums + form.size(), form.data(), sums, std::plus());
  };
  Block convected = values_;
  for (std::size_t k = 0; k < convected.size(); ++k)
    convected.data()[k] *= transfers_[k / modes_];
  Block form = inner_products(values_, convected);
  std::ranges::transform(sum_over_cells(mesh_, form.size(), add_cells), Span<double>(form), form.data(), std::plus());
  return form;
}

void EquilibratedFlux::add_squares(const Block& weights, Block& at_controls, std::vector<double>& means) const {
  const std::size_t width = mesh_.dimension * modes_;
  sum_over_cells(mesh_, 0, [&](Span<const Id> cells, double* /*sums*/) {
    const Block vectors = control_vectors(cells);
    const Block weighted = product(vectors, weights);
    const Block spread = times_mass(vectors);
    for (std::size_t k = 0; k < cells.size() * controls(); ++k) {
      const double* own = weighted.data() + k * width;
      at_controls(cells[k / controls()], k % controls()) +=
          std::inner_product(own, own + width, vectors.data() + k * width, 0.0);
      means[cells[k / controls()]] += std::inner_product(own, own + width, spread.data() + k * width, 0.0);
    }
  });
}

} // namespace rodeo
