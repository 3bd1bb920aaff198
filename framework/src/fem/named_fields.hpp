#pragma once

#include <rodeo/fem.hpp>

namespace rodeo {

/// The values at some places of the fields that formulas call by name, in the order of the names.
/// A list is empty where no formula needs it.
using NamedFields = std::vector<std::vector<double>>;

struct Simplices;
/// Gives them at the points of some cells, facets or nodes.
using FieldSource = std::function<NamedFields(const Simplices&)>;

/// field_values for a formula that may use such names.
std::vector<double> field_values(const Formula& field, Span<const Point> points, const NamedFields& named);

} // namespace rodeo
