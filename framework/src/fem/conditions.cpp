#include "fem/conditions.hpp"

#include "fem/simplices.hpp"
#include "mesh/geometry.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace rodeo {
namespace {

class ConditionBuilder {
public:
  ConditionBuilder(const Mesh& mesh, const Assembler& assembler)
      : mesh_(mesh), assembler_(assembler), conductances_(mesh.nodes.size()) {
    result_.fixed.resize(mesh.nodes.size());
    result_.flux = result_.values = result_.ambient = conductances_;
  }

  void fix(const Boundary& boundary, const Formula& value) {
    std::vector<Point> points;
    points.reserve(boundary.nodes.size());
    for (const Id node : boundary.nodes)
      points.push_back(mesh_.nodes[node]);
    const std::vector<double> values = field_values(value, points);
    for (std::size_t i = 0; i < values.size(); ++i) {
      result_.fixed[boundary.nodes[i]] = 1;
      result_.values[boundary.nodes[i]] = values[i];
      note_temperature(values[i]);
    }
  }

  void impose(const BoundaryCondition& condition) {
    using Type = BoundaryCondition::Type;
    for (const Label& label : condition.on) {
      const Boundary* boundary = &find_boundary(mesh_, label);
      const BoundaryCondition* first = first_condition_.emplace(boundary, &condition).first->second;
      if (first != &condition && (condition.type == Type::value || first->type == Type::value))
        label.origin.fail("this boundary also has a condition in " + first->origin.place +
                          ", and a fixed value cannot be combined with another. Keep one of the two.");
      if (condition.type == Type::value)
        fix(*boundary, condition.data);
    }
    if (condition.type == Type::flux) {
      const Simplices facets = facets_of(mesh_, condition.on);
      const std::vector<double> flux = field_values(condition.data, facets.points);
      facets.integrate([&](std::size_t k) { return flux[k]; }, result_.flux);
    }
    if (condition.type == Type::transfer)
      exchange(facets_of(mesh_, condition.on), condition.data, condition.ambient);
  }

  void absorb(const Formula& coefficient, const Formula& ambient) {
    constexpr std::size_t batch = 4096;
    for (std::size_t first = 0; first < mesh_.cell_count(); first += batch) {
      Simplices cells{mesh_.corners(), {}, {}, {}};
      for (std::size_t c = first; c < std::min(first + batch, mesh_.cell_count()); ++c)
        cells.add(mesh_, mesh_.cell(c), mesh_.measures[c]);
      exchange(cells, coefficient, ambient);
    }
  }

  Conditions finish(const Origin& state) {
    require_anchors(state);
    const double highest = mesh_.ranks->max_of(highest_);
    const double lowest = -mesh_.ranks->max_of(-lowest_);
    result_.reference = (lowest + highest) / 2;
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

  void exchange(const Simplices& where, const Formula& coefficient, const Formula& temperature) {
    const std::vector<double> c = field_values(coefficient, where.points);
    const std::vector<double> ambient = field_values(temperature, where.points);
    where.integrate([&](std::size_t k) { return c[k]; }, conductances_);
    where.integrate([&](std::size_t k) { return c[k] * ambient[k]; }, result_.ambient);
    result_.exchange.resize(assembler_.entries());
    for (std::size_t k = 0; k < c.size(); ++k) {
      if (c[k] < 0)
        coefficient.fail("is " + show(c[k]) + " at " + show(where.points[k], mesh_.dimension) +
                         ". It must not be negative.");
      if (c[k] > 0)
        note_temperature(ambient[k]);
      const std::size_t q = k % where.corners;
      const Id* nodes = &where.nodes[k - q];
      for (std::size_t i = 0; i < where.corners; ++i)
        for (std::size_t j = 0; j < where.corners; ++j)
          result_.exchange[assembler_.place(nodes[i], nodes[j])] +=
              where.weights[k / where.corners] * c[k] * (where.hat(i, q) * where.hat(j, q));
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
  Conditions result_;
  std::vector<double> conductances_; // ∫ transfer φ_i + ∫ absorption φ_i
  std::map<const Boundary*, const BoundaryCondition*> first_condition_;
  double lowest_ = HUGE_VAL;
  double highest_ = -HUGE_VAL;
};

} // namespace

Conditions discretize(const Surroundings& surroundings, const Mesh& mesh, const Assembler& assembler) {
  ConditionBuilder builder(mesh, assembler);
  for (const BoundaryCondition& condition : surroundings.boundary)
    builder.impose(condition);
  if (surroundings.absorption)
    builder.absorb(*surroundings.absorption, surroundings.ambient);
  return builder.finish(surroundings.origin);
}

} // namespace rodeo
