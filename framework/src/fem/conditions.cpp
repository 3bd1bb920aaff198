#include "fem/conditions.hpp"

#include "base/formula/expression.hpp"
#include "fem/simplices.hpp"
#include "mesh/geometry.hpp"
#include "mesh/shared_items.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

/// From a formula's values at the quadrature points of a simplex.
FineIntegrals by_plain_rule(Span<const double> values) {
  const std::size_t corners = values.size();
  FineIntegrals integrals{0, {}, std::ranges::min(values), std::ranges::max(values)};
  for (std::size_t q = 0; q < corners; ++q)
    for (std::size_t i = 0; i < corners; ++i)
      for (std::size_t j = 0; j < corners; ++j)
        integrals.products[i][j] +=
            values[q] / static_cast<double>(corners) * (simplex_hat(corners, i, q) * simplex_hat(corners, j, q));
  return integrals;
}

/// Those of `count` simplices, numbered from the first of them.
std::vector<FineIntegrals> within(const std::vector<FineIntegrals>& all, std::size_t first, std::size_t count) {
  const auto from = [&](std::size_t simplex) {
    return std::ranges::lower_bound(all, simplex, {}, &FineIntegrals::simplex);
  };
  std::vector<FineIntegrals> some(from(first), from(first + count));
  for (FineIntegrals& integrals : some)
    integrals.simplex -= first;
  return some;
}

/// Over all ranks. Throws InputError if it is 0.
double measure_of(const Mesh& mesh, const Simplices& facets, const BoundaryCondition& condition) {
  const double measure = mesh.ranks->sum_of(std::accumulate(facets.measures.begin(), facets.measures.end(), 0.0));
  if (measure == 0 && condition.where)
    condition.where->fail("is 0 at the centre of every face of that boundary, so the patch is empty. Check its units, "
                          "or refine the mesh.");
  if (measure == 0)
    condition.origin.fail("its boundary is empty.");
  return measure;
}

class ConditionBuilder {
public:
  ConditionBuilder(const Mesh& mesh, const Assembler& assembler, const FieldSource& fields)
      : mesh_(mesh), assembler_(assembler), fields_(fields), conductances_(mesh.nodes.size()) {
    result_.fixed.resize(mesh.nodes.size());
    result_.flux = result_.values = result_.ambient = conductances_;
  }

  void fix(const Simplices& facets, const Formula& value) {
    std::vector<double> marks(mesh_.nodes.size());
    for (const Id node : facets.nodes)
      marks[node] = 1;
    SharedItems::of_nodes(mesh_).sum(marks.data(), 1); // A node's facets may all be another rank's.
    Simplices fixed{1, {}, {}, {}};
    for (Id n = 0; n < marks.size(); ++n)
      if (marks[n] > 0) {
        fixed.nodes.push_back(n);
        fixed.points.push_back(mesh_.nodes[n]);
      }
    const std::vector<double> values = fixed.values(value, {}, fields_);
    for (std::size_t i = 0; i < values.size(); ++i) {
      result_.fixed[fixed.nodes[i]] = 1;
      result_.values[fixed.nodes[i]] = values[i];
      note_temperature(values[i]);
    }
  }

  /// A patch may lie on any other condition.
  void refuse_contradiction(const BoundaryCondition& condition) {
    using Type = BoundaryCondition::Type;
    for (const Label& label : condition.where ? std::vector<Label>() : condition.on)
      for (const Boundary* boundary : find_boundaries(mesh_, label))
        if (const BoundaryCondition* first = first_condition_.emplace(boundary, &condition).first->second;
            first != &condition && (condition.type == Type::value || first->type == Type::value))
          label.origin.fail("this boundary also has a condition in " + first->origin.place +
                            ", and a fixed value cannot be combined with another. Keep one of the two.");
  }

  void impose(const BoundaryCondition& condition) {
    using Type = BoundaryCondition::Type;
    refuse_contradiction(condition);
    const Simplices facets = facets_of(mesh_, condition);
    if (condition.where)
      measure_of(mesh_, facets, condition);
    if (condition.type == Type::value)
      return fix(facets, condition.data);
    const std::vector<FineIntegrals> fine = integrate(facets.list(), condition.data);
    if (condition.type == Type::flux)
      return add_flux(facets, facets.values(condition.data, fine, fields_));
    exchange(facets, condition.data, fine,
             facets.values(condition.ambient, integrate(facets.list(), condition.ambient), fields_));
    for (const FineIntegrals& facet : fine)
      if (facet.is_rough && facet.lowest < facet.highest / 2) {
        CoolingEdge& edge =
            result_.cooling_edges.emplace_back(CoolingEdge{{}, 1 - facet.mean() / facet.highest, HUGE_VAL});
        for (std::size_t i = 0; i < facets.corners; ++i) {
          edge.nodes[i] = facets.nodes[facet.simplex * facets.corners + i];
          edge.least_conductance =
              std::min(edge.least_conductance, facets.measures[facet.simplex] * facet.products[i][i]);
        }
      }
  }

  void absorb(const Formula& coefficient, const Formula& ambient) {
    constexpr std::size_t batch = 4096;
    const SimplexList all{mesh_.corners(), mesh_.cell_nodes, mesh_.measures};
    const std::array fine{integrate(all, coefficient), integrate(all, ambient)};
    for (std::size_t first = 0; first < mesh_.cell_count(); first += batch) {
      Simplices cells{mesh_.corners(), {}, {}, {}};
      for (std::size_t c = first; c < std::min(first + batch, mesh_.cell_count()); ++c) {
        cells.add(mesh_, mesh_.cell(c), mesh_.measures[c]);
        cells.cells.push_back(static_cast<Id>(c));
      }
      exchange(cells, coefficient, within(fine[0], first, batch),
               cells.values(ambient, within(fine[1], first, batch), fields_));
    }
  }

  Conditions finish(const Origin& state) {
    require_anchors(state);
    const double highest = mesh_.ranks->max_of(highest_);
    const double lowest = -mesh_.ranks->max_of(-lowest_);
    result_.reference = (lowest + highest) / 2;
    result_.spread = highest - lowest;
    for (std::size_t n = 0; n < conductances_.size(); ++n) {
      result_.values[n] -= result_.fixed[n] * result_.reference;
      result_.ambient[n] -= conductances_[n] * result_.reference;
    }
    if (lowest == highest)
      result_.values = result_.ambient = std::vector<double>();
    return std::move(result_);
  }

private:
  void note_temperature(double value) {
    lowest_ = std::min(lowest_, value);
    highest_ = std::max(highest_, value);
  }

  std::vector<FineIntegrals> integrate(const SimplexList& simplices, const Formula& field) {
    std::vector<FineIntegrals> fine = integrate_finely(mesh_, simplices, field);
    if (mesh_.ranks->max_of(std::ranges::any_of(fine, &FineIntegrals::is_rough) ? 1 : 0) > 0)
      result_.rough_formula = field.describe();
    return fine;
  }

  void add_flux(const Simplices& facets, const std::vector<double>& flux) {
    for (std::size_t k = 0; k < flux.size(); ++k)
      for (std::size_t i = 0, q = k % facets.corners; i < facets.corners; ++i)
        result_.flux[facets.nodes[k - q + i]] += facets.weight(k) * facets.hat(i, q) * flux[k];
  }

  void exchange(const Simplices& where, const Formula& coefficient, Span<const FineIntegrals> fine,
                const std::vector<double>& ambient) {
    const std::vector<double> c = where.values(coefficient, {}, fields_);
    result_.exchange.resize(assembler_.entries());
    result_.cooled.resize(mesh_.nodes.size());
    const FineIntegrals* next = fine.begin();
    for (std::size_t s = 0; s < where.measures.size(); ++s) {
      const std::size_t first = s * where.corners;
      const FineIntegrals integrals =
          next != fine.end() && next->simplex == s ? *next++ : by_plain_rule({&c[first], where.corners});
      if (integrals.lowest < 0)
        coefficient.fail("is " + show(integrals.lowest) + " at " + show(where.points[first], mesh_.dimension) +
                         ". It must not be negative.");
      if (!(integrals.highest > 0))
        continue;
      add_exchange({&where.nodes[first], where.corners}, where.measures[s], integrals, &ambient[first]);
      for (std::size_t i = 0; i < where.corners && where.cells.empty(); ++i)
        result_.cooled[where.nodes[first + i]] = 1;
    }
  }

  /// `ambient` is given at the simplex's quadrature points.
  void add_exchange(Span<const Id> nodes, double measure, const FineIntegrals& coefficient, const double* ambient) {
    const std::size_t corners = nodes.size();
    const double contrast = simplex_hat(corners, 0, 0) - simplex_hat(corners, 0, 1);
    double mean = ambient[0];
    for (std::size_t j = 0; j < corners; ++j)
      mean += (ambient[j] - ambient[0]) / static_cast<double>(corners);
    for (std::size_t j = 0; j < corners; ++j) {
      note_temperature(ambient[j]);
      for (std::size_t i = 0; i < corners; ++i) {
        const double entry = measure * coefficient.products[i][j];
        result_.exchange[assembler_.place(nodes[i], nodes[j])] += entry;
        conductances_[nodes[i]] += entry;
        result_.ambient[nodes[i]] += entry * (mean + (ambient[j] - mean) / contrast);
      }
    }
  }

  void require_anchors(const Origin& state) const {
    const auto piece_of = [&](std::size_t node) { return mesh_.pieces.empty() ? 0 : mesh_.pieces[node]; };
    std::vector<double> anchored(mesh_.whole.pieces);
    for (std::size_t n = 0; n < conductances_.size(); ++n)
      if (result_.fixed[n] != 0 || conductances_[n] > 0)
        anchored[piece_of(n)] = 1;
    mesh_.ranks->max(anchored);
    for (std::size_t n = 0; n < conductances_.size(); ++n)
      if (anchored[piece_of(n)] == 0)
        state.fail(
            (mesh_.pieces.empty()
                 ? "the body"
                 : "a disconnected piece of the body, at " + show(mesh_.nodes[n], mesh_.dimension) + ",") +
            " has nothing to fix its temperature. Give it a boundary with value or transfer, or add absorption." +
            (mesh_.pieces.empty() ? "" : " If the pieces should touch, make them share nodes (in Gmsh: Coherence)."));
  }

  const Mesh& mesh_;
  const Assembler& assembler_;
  const FieldSource& fields_;
  Conditions result_;
  std::vector<double> conductances_; // ∫ transfer φ_i + ∫ absorption φ_i
  std::map<const Boundary*, const BoundaryCondition*> first_condition_;
  double lowest_ = HUGE_VAL;
  double highest_ = -HUGE_VAL;
};

} // namespace

Surroundings with_fluxes_per_area(Surroundings surroundings, const Mesh& mesh) {
  for (BoundaryCondition& condition : surroundings.boundary)
    if (std::exchange(condition.is_total, false))
      condition.data = divided(condition.data, measure_of(mesh, facets_of(mesh, condition), condition));
  return surroundings;
}

Conditions discretize(const Surroundings& surroundings, const Mesh& mesh, const Assembler& assembler) {
  ConditionBuilder builder(mesh, assembler, surroundings.fields);
  for (const BoundaryCondition& condition : surroundings.boundary)
    builder.impose(condition);
  if (surroundings.absorption)
    builder.absorb(*surroundings.absorption, surroundings.ambient);
  return builder.finish(surroundings.origin);
}

} // namespace rodeo
